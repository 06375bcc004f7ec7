"""The consumption-saving problem, shared by economies with and without aggregate risk."""
