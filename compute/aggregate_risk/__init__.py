"""Economies with aggregate risk: the solution interface, its methods and its simulators."""
