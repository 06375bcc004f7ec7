"""The economics: specs in, results out. Knows nothing of HTTP, queues or databases. Internal."""
