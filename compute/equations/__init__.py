"""Models as equations: their syntax, structure, values and derivatives. Imports no numba.

A formula is only ever parsed into a tree, which NumPy walks. None is evaluated or compiled as code.
"""
