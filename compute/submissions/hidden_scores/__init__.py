"""Euler errors of a population, along paths of aggregate shocks drawn from the server's secret.

Nothing but averages and maxima over all the paths may leave this package, not even in an error.
"""
