"""Both sides of each comparison, on the same work and one thread. Run with `make bench`."""
