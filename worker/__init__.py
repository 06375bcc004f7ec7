"""The Celery app: claim a job, run compute, store the result. Internal."""
