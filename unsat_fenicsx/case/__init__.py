"""A whole case, from a file or from Python, and running it."""
