"""Every start, length and shape, with no date given."""
