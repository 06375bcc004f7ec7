"""Steady states of economies without aggregate risk, and reforms that compare two of them."""
