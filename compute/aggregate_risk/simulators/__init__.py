"""Ways to carry the wealth distribution along a shock path, behind one interface."""
