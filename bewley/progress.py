"""Showing a job's progress in a terminal, a notebook or a log."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from bewley.job import Job


@contextmanager
def progress_display(is_wanted: bool) -> Iterator[Callable[[Job], None]]:
    console = Console(stderr=True)
    if not is_wanted:
        yield lambda job: None
    elif console.is_terminal and not console.is_jupyter:
        columns = BarColumn(), TaskProgressColumn(), TextColumn("{task.description}", markup=False)
        with Progress(*columns, console=console, transient=True) as bar:
            task = bar.add_task("Submitted", total=1)
            yield lambda job: bar.update(
                task, completed=job.progress["fraction"], description=describe(job)
            )
    elif console.is_jupyter:
        # A line that rewrites itself needs no widget extension.
        yield lambda job: print(
            f"\r{job.progress['fraction']:4.0%} {describe(job):70}", end="", flush=True
        )
        print("\r" + " " * 75, end="\r")
    else:
        yield _Log().show


def describe(job: Job) -> str:
    if job.queue_position is not None:
        return f"Queued, number {job.queue_position} in line"
    left = job.progress.get("seconds_left")
    return job.progress["stage"] + (f", about {left:.0f} s left" if left else "")


class _Log:
    """A line for each tenth of the work."""

    last: tuple[str, int] | None = None

    def show(self, job: Job) -> None:
        state = job.status, int(10 * job.progress["fraction"])
        if state != self.last:
            print(f"{job.progress['fraction']:4.0%} {describe(job)}", file=sys.stderr, flush=True)
        self.last = state
