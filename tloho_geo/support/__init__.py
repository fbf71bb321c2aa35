"""What every part may use: the network and its geometry, files, progress and options."""
