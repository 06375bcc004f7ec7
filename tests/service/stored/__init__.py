"""Databases written by released versions, which every later one must open whole.

Before a release that changes what is stored, add one with `python -m tests.service.stored NAME`.
Never change or remove those that are here.
"""
