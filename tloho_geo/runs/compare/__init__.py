"""One window, by several methods."""
