"""Ways to turn a function, or exact samples of one, into a representation."""
