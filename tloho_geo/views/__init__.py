"""Maps, charts and reports. They draw findings and compute none."""
