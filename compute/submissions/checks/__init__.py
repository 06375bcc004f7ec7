"""Checks that suit any tabulated policy, with or without aggregate risk."""
