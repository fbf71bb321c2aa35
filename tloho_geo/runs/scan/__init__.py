"""Every window of a schedule."""
