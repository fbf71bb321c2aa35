"""Counts to candidate shapes and windows: where T-LoHo should look. Arrays only."""
