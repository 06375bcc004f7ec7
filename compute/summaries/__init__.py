"""What users get back: the typed part of each result. Imports no solver."""
