"""What repeats or reads a fit: batches, windows, rotation and uncertainty."""
