"""The scoreboard: what `discover` finds of the known events in real data."""
