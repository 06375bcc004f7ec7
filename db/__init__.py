"""SQLAlchemy models, Alembic migrations and the queries. Internal."""
