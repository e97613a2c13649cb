"""Nowcasts from monthly and quarterly series with gaps. See docs/nowcasting.md."""
