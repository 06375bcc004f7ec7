"""Child processes that never outlive their launcher."""

import ctypes
import gc
import multiprocessing
import os
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from multiprocessing.process import BaseProcess

from bewley.errors import BewleyError

# -P keeps the working directory, where a user may have a db.py, off the import path.
BEWLEY = (sys.executable, "-P", "-m", "bewley")

_PR_SET_PDEATHSIG = 1


class CannotStart(BewleyError):
    """The service cannot run as asked. The message says why."""


@dataclass
class Child:
    """A command in a process group of its own, so that Ctrl-C reaches only the launcher."""

    command: Sequence[str]
    environment: Mapping[str, str]
    inherited: Sequence[int] = ()
    process: subprocess.Popen[bytes] | None = field(default=None, init=False)

    def start(self) -> "Child":
        self.stop()
        self.process = subprocess.Popen(
            self.command,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            pass_fds=self.inherited,
            process_group=0,
            preexec_fn=_die_with_parent if sys.platform == "linux" else None,
        )
        return self

    def has_died(self) -> bool:
        return self.process is not None and self.process.poll() is not None

    def stop(self) -> None:
        """At once. All state is in the database, so there is nothing to wind down."""
        if self.process is not None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()
            self.process = None


@contextmanager
def forked(work: Callable[[], object]) -> Iterator[BaseProcess]:
    """`work` in a copy of this process, with all that it has imported, until the block ends."""
    if sys.platform == "win32":
        context = multiprocessing.get_context("spawn")
    else:
        context = multiprocessing.get_context("fork")
    process = context.Process(target=_work_for_parent, args=[work])
    process.start()
    try:
        yield process
    finally:
        process.kill()
        process.join()


def tie_to_parent() -> None:
    """Ctrl-C is the parent's to answer."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _die_with_parent()


@contextmanager
def loading() -> Iterator[None]:
    """Looking for garbage among imports, which leave none, would slow a start by a fifth."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def usual_workers() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 8)


def _work_for_parent(work: Callable[[], object]) -> None:
    tie_to_parent()
    work()


_LIBC = ctypes.CDLL(None) if sys.platform == "linux" else None


def _die_with_parent() -> None:
    if _LIBC is not None:
        _LIBC.prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
