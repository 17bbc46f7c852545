"""Several channels on one index. Each has its own explanation, and their likelihoods multiply."""
