"""Compiled pieces shared by the spanning-tree samplers: graphs, rooted forests and random numbers."""
