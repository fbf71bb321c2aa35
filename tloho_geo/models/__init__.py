"""Graph and arrays in, posterior out. Nothing here knows geography or files."""
