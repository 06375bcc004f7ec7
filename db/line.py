"""Whose task is next. Owners take turns, and each one's tasks go by priority and then by age.

The turn is that of the owner with the fewest tasks running, and among equals of the one served
longest ago. So a lone owner has every worker, and a newcomer has the next that falls free.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa
from sqlalchemy.orm import Session

from db.models import BACKGROUND, FINAL, URGENT, Account, Job, Task

_QUEUED = Task.status == "queued"
_SINGLE = (Task.number == FINAL) & (Task.priority == URGENT)
_RUNNING = sa.select(sa.func.count()).select_from(Task).where(Task.status == "running")


class Head(NamedTuple):
    """The job at the front of one owner's line. Heads sort in the order of their turns."""

    in_background: bool
    running: int
    served_at: float
    job_number: int
    owner: str
    job_id: str


class Waiting(NamedTuple):
    tasks: int
    has_single_job: bool


def _heads_query(wanted: sa.ColumnElement[bool]) -> sa.Select[Any, Any, Any, Any, Any, Any]:
    theirs = Task.owner == Account.owner
    first = sa.select(Task.job_number).where(wanted, theirs)
    first = first.order_by(Task.priority, Task.job_number).limit(1).correlate(Account)
    running = _RUNNING.where(theirs, Task.priority != BACKGROUND).scalar_subquery()
    columns = Job.in_background, running, Account.served_at, Job.number, Account.owner, Job.id
    return sa.select(*columns).select_from(Account).join(Job, Job.number == first.scalar_subquery())


# Every task runs these, and building a query takes longer than running it.
HEADS = _heads_query(_QUEUED)
_SINGLE_HEADS = _heads_query(_QUEUED & _SINGLE)
_SOME_QUEUED = sa.select(Task.number).where(_QUEUED).limit(sa.bindparam("most")).subquery()
_WAITING = sa.select(
    sa.select(sa.func.count()).select_from(_SOME_QUEUED).scalar_subquery(),
    sa.exists().where(_QUEUED, _SINGLE),
)
QUEUED_JOBS = sa.select(Job.in_background, Job.owner, Job.number).where(Job.status == "queued")


class Line:
    """The queued jobs at one moment, from which any number of places can be read."""

    def __init__(self, queued: Iterable[Sequence[Any]], fronts: Iterable[Sequence[Any]]) -> None:
        """From the rows of QUEUED_JOBS and of HEADS."""
        self._numbers: list[dict[str, list[int]]] = [defaultdict(list), defaultdict(list)]
        """Of each owner's jobs, first in the foreground and then in the background."""
        for in_background, owner, number in queued:
            self._numbers[in_background][owner].append(number)
        for lines in self._numbers:
            for numbers in lines.values():
                numbers.sort()
        turns = sorted(Head(*row) for row in fronts)
        self._turns = {head.owner: turn for turn, head in enumerate(turns)}

    @staticmethod
    def read(session: Session) -> "Line":
        connection = session.connection()
        return Line(connection.execute(QUEUED_JOBS).all(), connection.execute(HEADS).all())

    def place_of(self, owner: str, number: int, in_background: bool) -> int:
        """1 for the next job to start, if each owner has one turn a round.

        A job that was queued since joins the line.
        """
        own = self._numbers[in_background][owner]
        rounds = bisect_left(own, number)
        if own[rounds : rounds + 1] != [number]:
            own.insert(rounds, number)
        last = len(self._turns)
        own_turn = self._turns.get(owner, last)
        ahead = sum(map(len, self._numbers[False].values())) if in_background else 0
        for other, numbers in self._numbers[in_background].items():
            ahead += min(len(numbers), rounds + (self._turns.get(other, last) < own_turn))
        return 1 + ahead


def heads(session: Session, only_single_jobs: bool = False) -> list[Head]:
    query = _SINGLE_HEADS if only_single_jobs else HEADS
    return sorted(Head(*row) for row in session.connection().execute(query))


def waiting(session: Session, most: int) -> Waiting:
    """Tasks are counted only up to `most`."""
    return Waiting(*session.connection().execute(_WAITING, {"most": most}).one())


def running_count(session: Session) -> int:
    return session.scalar(_RUNNING) or 0
