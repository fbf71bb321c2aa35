"""How well anomalies are found, and how often there is a false alarm."""
