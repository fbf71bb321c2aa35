"""Running many analyses at once, on this computer or on a cluster."""
