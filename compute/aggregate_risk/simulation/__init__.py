"""Ways to carry the wealth distribution along a path of shocks, behind one interface."""
