"""Posterior to anomalies; the results folder, written and read."""
