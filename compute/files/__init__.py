"""Reading the files that users send: one table reader, and datasets and submissions on it."""
