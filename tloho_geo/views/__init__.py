"""Maps, charts, the report and the dashboard. They draw findings and compute none."""
