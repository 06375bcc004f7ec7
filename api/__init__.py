"""FastAPI routes and web pages. Validates and reads; never computes. Internal."""
