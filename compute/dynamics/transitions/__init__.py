"""Nonlinear perfect-foresight paths (MIT shocks), and the welfare along them."""
