"""The checked panel, its labels and its calendar."""
