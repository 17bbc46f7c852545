"""Images and films, with their values and their geometry as the file has them."""
