"""The consumption-saving problem. It knows its budget constraint, and nothing of markets."""
