"""Tests of a solution: Euler errors, the Den Haan test, and the warnings that they raise."""
