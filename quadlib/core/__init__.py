"""What every method shares: the representation, its storage, and the checks of arguments."""
