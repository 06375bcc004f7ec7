"""Wealth distributions and how a policy function moves them."""
