"""First-order responses to aggregate shocks, and the second moments that they imply."""
