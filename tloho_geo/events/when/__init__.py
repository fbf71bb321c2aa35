"""When each event happened, on the city's clock."""
