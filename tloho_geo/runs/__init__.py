"""The stages of each verb wired in order, what it returns, and the results folder."""
