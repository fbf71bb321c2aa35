"""The benchmark of `discover`."""
