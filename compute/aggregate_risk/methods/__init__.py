"""Algorithms that turn an economy into a Solution."""
