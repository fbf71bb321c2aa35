"""Which streets behaved unusually, by how much, and how sure we are."""
