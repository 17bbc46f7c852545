"""Signals and images in from the files that people have, and images out.

reading.py      `read_signal`: bytes → a `Table` → its rows and columns → a signal
formats.py      tells the format by the marks of marks.py, and hands it to text/ or binary/
long_tables.py  several signals below each other, and the `where` that picks one
columns.py      which column is x, and which are signals
pictures/       images and films, in and out
loading.py      `load`, for what quadlib saved

No reader changes the state of the process, as the dashboard reads in threads.
"""
