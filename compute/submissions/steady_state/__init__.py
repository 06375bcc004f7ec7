"""The referee of a steady state."""
