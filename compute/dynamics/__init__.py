"""Economies away from their steady states, in sequence space. One engine serves every model."""
