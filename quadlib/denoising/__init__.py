"""Ways to turn noisy samples into a representation."""
