"""Comparison windows, and counts to a signal with weights."""
