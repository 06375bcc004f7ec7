"""Scoring participants' solutions of Model B, and comparing solutions side by side."""
