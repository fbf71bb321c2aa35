"""Events that name a zone or a station: the places file, the join to it, and tables of readings."""
