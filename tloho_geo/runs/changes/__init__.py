"""Which districts changed level for good, and when."""
