"""Reading users' files in a subprocess, whose memory and time are capped.

Each format checks the sizes that a file declares, but a library may still crash, loop or allocate
without bound on a few kilobytes. So the caller sends the work to a subprocess, which is this
module as a script, watches its resident memory and its processor time, and kills it at a limit.
Watching works on every system and tells which limit was passed, whereas under RLIMIT_AS a C library
fails as it does on a damaged file. Time on the clock would blame the file for a busy machine. A
subprocess that did well is kept for the next upload, since imports take far longer than most files.
"""

import atexit
import faulthandler
import os
import pickle
import signal
import subprocess
import sys
import traceback
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, TypeVar, cast

import psutil

from compute.errors import InvalidInput
from compute.files import limits
from compute.files.errors import UnreadableFile
from compute.files.user_file import UserFile

Value = TypeVar("Value")

_POLL_SECONDS = 0.01
_MAX_CLOCK_SECONDS = 10 * limits.MAX_READING_SECONDS
_MAX_IDLE_BYTES = 256 * limits.MEGABYTE
# Without the first, HDF5 would load a plugin for any filter that a file names.
_ENVIRONMENT = {"HDF5_PLUGIN_PRELOAD": "::", "OPENBLAS_NUM_THREADS": "1"}
_ADVICE = "Save only the variables that are needed, or the table as CSV."


def read_isolated(files: Sequence[tuple[str, UserFile]], read: Callable[[], Value]) -> Value:
    """`read()`, or a refusal of these (form field, file) pairs. `read` must be picklable."""
    process = _idle_process() or _Subprocess()
    try:
        value, error = process.call(read)
    except UnreadableFile as failure:
        field = files[0][0] if len(files) == 1 else "files"
        names = ", ".join(file.label for _, file in files[:10])
        raise InvalidInput(field, failure.describe(names)) from None
    if process.resident_bytes() < _MAX_IDLE_BYTES:
        _idle[os.getpid()].append(process)
    else:
        process.close()
    if error is not None:
        raise error
    return value


class _Subprocess:
    def __init__(self) -> None:
        # It must import this copy of Bewley, which may be a clone's while another is installed.
        paths = [str(Path(__file__).parents[__name__.count(".")]), os.environ.get("PYTHONPATH")]
        self._popen = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ENVIRONMENT | {"PYTHONPATH": os.pathsep.join(filter(None, paths))},
        )
        self._requests = cast(BinaryIO, self._popen.stdin)
        self._replies = cast(BinaryIO, self._popen.stdout)
        # It reports its own id, since on Windows a virtual environment's Python is a launcher.
        self._process = psutil.Process(pickle.load(self._replies))

    @property
    def is_alive(self) -> bool:
        return self._popen.poll() is None

    def resident_bytes(self) -> int:
        try:
            return int(self._process.memory_info().rss)
        except psutil.NoSuchProcess:
            return 0

    def call(self, function: Callable[[], Any]) -> tuple[Any, Exception | None]:
        """Its value or its exception. On any other outcome the subprocess is ended."""
        request = pickle.dumps(function)
        deadline = self._processor_seconds() + limits.MAX_READING_SECONDS
        with ThreadPoolExecutor(1) as executor:
            reply = executor.submit(self._exchange, request)
            try:
                while not wait([reply], _POLL_SECONDS).done:
                    self._check_limits(deadline)
                value, error = reply.result()
                if isinstance(error, MemoryError):
                    raise _memory_refusal()
            except BaseException:
                self.close()
                raise
        return value, error

    def close(self) -> None:
        with suppress(psutil.NoSuchProcess):
            self._process.kill()
        self._popen.wait()
        for pipe in (self._requests, self._replies):
            with suppress(OSError):
                pipe.close()

    def _exchange(self, request: bytes) -> tuple[Any, Exception | None]:
        try:
            self._requests.write(request)
            self._requests.flush()
            return pickle.load(self._replies)
        except (OSError, EOFError, pickle.UnpicklingError):
            cause = "the process that read it crashed, so it is probably damaged. Save it again."
            raise UnreadableFile(cause) from None

    def _processor_seconds(self) -> float:
        try:
            times = self._process.cpu_times()
        except psutil.NoSuchProcess:
            return 0.0
        return float(times.user + times.system)

    def _check_limits(self, deadline: float) -> None:
        if self.resident_bytes() > limits.MAX_READING_BYTES:
            raise _memory_refusal()
        if self._processor_seconds() > deadline:
            limit = f"{limits.MAX_READING_SECONDS:g} s of processor time"
            raise UnreadableFile(f"reading took longer than the limit of {limit}. {_ADVICE}")


def _memory_refusal() -> UnreadableFile:
    limit = f"{limits.MAX_READING_BYTES // limits.MEGABYTE:,} MB"
    return UnreadableFile(f"reading needs more memory than the limit of {limit}. {_ADVICE}")


# By the id of the process that started them, so that a fork shares none.
_idle: dict[int, list[_Subprocess]] = defaultdict(list)


def _idle_process() -> _Subprocess | None:
    with suppress(IndexError):
        while True:
            process = _idle[os.getpid()].pop()
            if process.is_alive:
                return process
            process.close()
    return None


@atexit.register
def _close_idle_processes() -> None:
    while process := _idle_process():
        process.close()


def _serve() -> None:
    """Answer requests until the caller closes the pipe."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(5)
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    discard = os.open(os.devnull, os.O_WRONLY)
    os.dup2(discard, sys.stdout.fileno())
    reply: object = os.getpid()
    with suppress(EOFError, BrokenPipeError):
        while True:
            pickle.dump(reply, replies)
            replies.flush()
            del reply
            reply = _answer_request(discard)


def _answer_request(discard: int) -> tuple[Any, Exception | None]:
    function = pickle.load(sys.stdin.buffer)
    # Ends this process even inside a C library, should it block or its caller die.
    faulthandler.dump_traceback_later(_MAX_CLOCK_SECONDS, exit=True, file=discard)
    try:
        return function(), None
    except InvalidInput as refusal:
        return None, refusal.with_traceback(None)
    except Exception as error:
        error.add_note(traceback.format_exc())
        return None, error
    finally:
        faulthandler.cancel_dump_traceback_later()


if __name__ == "__main__":
    _serve()
