"""Hexagons laid over the events, for when there are no roads and no places."""
