"""The loops that Numba compiles. Each stands alone in its file, so its cache is never stale."""
