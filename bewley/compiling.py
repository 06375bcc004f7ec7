"""Compiling the solvers in processes of their own, the most needed first."""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

from bewley.processes import BEWLEY, CannotStart, Child, forked
from compute.numerics.kernel_cache import cache_root
from compute.warm_up import STAGES, is_compiled, mark_compiled, run_batch

_SECONDS_BETWEEN_REPORTS = 5
_LOWEST_PRIORITY = 19


def compile_kernels(say: Callable[[str], None], stages: Iterable[str] = STAGES) -> None:
    """Each stage that is not in the cache yet, with its batches side by side."""
    if not (missing := [stage for stage in stages if not is_compiled(stage)]):
        return
    say("Compiling the solvers. This happens once.")
    start = time.time()
    # Imported once here, and not by each process.
    import compute.suite.job  # noqa: F401

    for stage in missing:
        with ExitStack() as stack:
            batches = [forked(partial(run_batch, batch)) for batch in STAGES[stage]]
            for process in list(map(stack.enter_context, batches)):
                process.join(_SECONDS_BETWEEN_REPORTS)
                while process.is_alive():
                    say(f"  {_compiled_since(start)} kernels in {time.time() - start:.0f} s")
                    process.join(_SECONDS_BETWEEN_REPORTS)
                if process.exitcode:
                    raise CannotStart("Compiling failed. The compiler's messages are above.")
        mark_compiled(stage)


@contextmanager
def compiling_the_rest() -> Iterator[None]:
    """Behind a running service, on time that its jobs leave, until the block ends."""
    child = Child([*BEWLEY, "compile"], os.environ)
    try:
        if not all(map(is_compiled, STAGES)) and (process := child.start().process):
            os.setpriority(os.PRIO_PROCESS, process.pid, _LOWEST_PRIORITY)
        yield
    finally:
        child.stop()


def _compiled_since(start: float) -> int:
    return sum(file.stat().st_mtime >= start for file in cache_root().glob("*/*.nbc"))
