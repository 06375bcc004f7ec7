"""Competitions. Every holder of a key sees them all."""

import sqlalchemy as sa
from sqlalchemy.orm import Session

from db import jobs
from db.database import now
from db.models import Competition, Job


def add(session: Session, competition: Competition) -> None:
    competition.created_at = now(session)
    session.add(competition)


def newest(session: Session, dataset: str | None = None) -> list[Competition]:
    query = sa.select(Competition).order_by(Competition.created_at.desc())
    return list(session.scalars(query.filter_by(dataset=dataset) if dataset else query))


def is_open(session: Session, competition: Competition) -> bool:
    return competition.closes_at is None or now(session) < competition.closes_at


def delete(session: Session, competition: Competition) -> None:
    """Its baselines go with it. Its entries stay with their owners, on no board."""
    standing = sa.select(Job.id).where(Job.board == competition.id).order_by(Job.number)
    for job in filter(None, [jobs.lock(session, one) for one in session.scalars(standing).all()]):
        if job.in_background:
            jobs.delete(session, job)
        else:
            job.board = None
            job.is_public = False
    session.delete(competition)
