"""Saving a result of this machine. Its figures take longer to draw than most jobs to solve."""

import io
import multiprocessing
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bewley.processes import forked, loading, tie_to_parent, usual_workers

if TYPE_CHECKING:
    from api.downloads.bundle import Drawing, DrawnFiles
    from bewley.job import Job

Save = Callable[["Job", Path], object]


def as_served(job: "Job", folder: Path) -> None:
    job.save(folder)


@contextmanager
def drawing_aside() -> Iterator[Save]:
    """A way to save one job, which gives the same files as `Job.save`.

    A second process imports Matplotlib while the job is being solved, and then draws on every core.
    """
    # Elsewhere, a fork after loading fonts is unsafe or impossible.
    if sys.platform != "linux" or usual_workers() == 1:
        yield as_served
        return
    ours, theirs = multiprocessing.Pipe()
    with ours, forked(partial(_draw_on_request, theirs)):
        theirs.close()
        yield partial(_save, ours)


def _save(artist: Connection, job: "Job", folder: Path) -> None:
    from api.downloads.bundle import bundle_files
    from bewley.views import FetchedTables
    from compute.results.figures import Figure

    tables = FetchedTables(job.document, partial(_exact_columns, job))
    figures = {name: Figure.model_validate_json(job.figure(name, "json")) for name in job.figures}
    for name, content in bundle_files(job.document, tables, figures, partial(_ask, artist)):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def _exact_columns(job: "Job", name: str) -> dict[str, Any]:
    """`Job.table` may come through JSON, which has no infinity."""
    from zipfile import ZipFile

    import numpy as np

    with ZipFile(io.BytesIO(job.table_file(name, "npz"))) as archive:
        columns = [np.load(archive.open(member)) for member in archive.infolist()]
    return dict(zip(job.tables[name]["columns"], columns, strict=True))


def _ask(artist: Connection, drawings: list["Drawing"]) -> Iterator["DrawnFiles"]:
    """If the other process is lost, this one draws, so that the result is not lost with it."""

    def answers() -> Iterator["DrawnFiles"]:
        try:
            yield from artist.recv()
        except (EOFError, OSError):
            yield from (draw() for draw in drawings)

    with suppress(OSError):
        artist.send(drawings)
    return answers()


def _draw_on_request(asker: Connection) -> None:
    with loading():
        from concurrent.futures import ProcessPoolExecutor

        from api.downloads.drawing import warm_up

        warm_up()
    fork = multiprocessing.get_context("fork")
    with ProcessPoolExecutor(usual_workers(), fork, tie_to_parent) as pool:
        # A pool starts its processes with its first task.
        pool.submit(int)
        asker.send([drawn.result() for drawn in list(map(pool.submit, asker.recv()))])
