"""Zones and stations to a `Network` whose junctions are places and whose edges join neighbours."""
