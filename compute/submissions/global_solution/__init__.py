"""The referee of a solution with aggregate risk."""
