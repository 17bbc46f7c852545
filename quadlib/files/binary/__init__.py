"""Tables from formats that hold numbers as numbers."""
