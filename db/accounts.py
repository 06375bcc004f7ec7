"""What each owner has used."""

from collections import defaultdict
from dataclasses import dataclass

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.orm import Session

from db.keys import Viewer
from db.models import ACTIVE, Account, Job, Key, Task, Upload

# Every job runs these, and building a statement takes longer than running it.
_THEIRS = Account.owner == sa.bindparam("name")
_STORED = sa.select(Account.stored_bytes).where(_THEIRS)
_LOCK = _STORED.with_for_update()
_STORE = (
    sa.update(Account)
    .where(_THEIRS)
    .values(
        stored_bytes=Account.stored_bytes + sa.bindparam("size"),
        jobs=Account.jobs + sa.bindparam("count"),
    )
)
_NOTE_TURN = sa.update(Account).where(_THEIRS).values(served_at=sa.bindparam("moment"))
_CHARGE = (
    sa.update(Account)
    .where(_THEIRS)
    .values(compute_seconds=Account.compute_seconds + sa.bindparam("seconds"))
)


@dataclass
class Usage:
    stored_bytes: int = 0
    compute_seconds: float = 0
    jobs: int = 0
    queued: int = 0
    running: int = 0
    datasets: int = 0


def lock(session: Session, owner: str) -> None:
    """Open the account if need be. Its requests take turns, so none slips past a quota."""
    while session.connection().scalar(_LOCK, {"name": owner}) is None:
        insert = sqlite.insert if session.get_bind().dialect.name == "sqlite" else postgresql.insert
        session.execute(insert(Account).values(owner=owner).on_conflict_do_nothing())


def add_storage(session: Session, owner: str, size: int, jobs: int = 0) -> None:
    """Beside every change to what a job or an upload stores or has reserved."""
    if size or jobs:
        session.connection().execute(_STORE, {"name": owner, "size": size, "count": jobs})


def note_turn(session: Session, owner: str, moment: float) -> None:
    session.connection().execute(_NOTE_TURN, {"name": owner, "moment": moment})


def charge(session: Session, owner: str, seconds: float) -> None:
    session.connection().execute(_CHARGE, {"name": owner, "seconds": seconds})


def stored_bytes(session: Session, owner: str) -> int:
    """What counts toward the storage quota."""
    return session.connection().scalar(_STORED, {"name": owner}) or 0


def usage(session: Session, viewer: Viewer) -> dict[str, Usage]:
    """By owner: the viewer's own, or for an organizer that of all who have a key or had work."""

    def visible(owner: sa.SQLColumnExpression[str]) -> sa.ColumnElement[bool]:
        return sa.true() if viewer.is_organizer else owner == viewer.name

    holders = sa.select(Key.name).where(visible(Key.name), Key.revoked_at.is_(None))
    found = defaultdict(Usage, {name: Usage() for name in session.scalars(holders)})
    for account in session.scalars(sa.select(Account).where(visible(Account.owner))):
        found[account.owner] = Usage(account.stored_bytes, account.compute_seconds, account.jobs)
    under_way = sa.select(Task.owner, sa.func.sum(Task.seconds)).where(visible(Task.owner))
    for owner, seconds in session.execute(under_way.group_by(Task.owner)):
        found[owner].compute_seconds += seconds or 0
    active = sa.select(Job.owner, Job.status, sa.func.count()).where(
        visible(Job.owner), Job.status.in_(ACTIVE)
    )
    for owner, status, count in session.execute(active.group_by(Job.status, Job.owner)):
        found[owner].queued += count * (status == "queued")
        found[owner].running += count * (status == "running")
    datasets = sa.select(Upload.owner, sa.func.count()).where(
        visible(Upload.owner), Upload.job_id.is_(None)
    )
    for owner, count in session.execute(datasets.group_by(Upload.owner)):
        found[owner].datasets = count
    return found
