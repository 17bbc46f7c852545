"""`denoise`: segment, pool and reassign, and keep the shortest description of the data."""
