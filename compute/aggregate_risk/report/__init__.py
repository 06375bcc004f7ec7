"""What a job reports of a solution: inequality, welfare, tables and figures."""
