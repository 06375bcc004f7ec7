"""Wealth distributions and how a savings rule moves them."""
