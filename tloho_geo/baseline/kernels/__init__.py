"""The baseline's compiled loops over cells."""
