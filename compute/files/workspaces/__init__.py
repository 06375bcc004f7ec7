"""Saved workspaces: finding a policy, a law of motion or a dataset among many variables."""
