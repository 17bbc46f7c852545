"""`quadlib upgrade`: a group of traces that an earlier release pickled, as JSON."""
