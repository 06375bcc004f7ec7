"""What users post: models and jobs, validated. Imports no solver."""
