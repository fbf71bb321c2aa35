"""Checks on the data itself: what could make an analysis of it mislead."""
