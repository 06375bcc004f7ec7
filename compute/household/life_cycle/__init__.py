"""Households who are born, grow old and die, and hold one asset."""
