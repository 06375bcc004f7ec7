"""The referee: scores for a participant's solution of any economy, and findings on its faults."""
