"""Households who live for ever and hold one asset."""
