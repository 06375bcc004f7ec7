"""What a job returns: a summary, tables, and figures described by their columns."""
