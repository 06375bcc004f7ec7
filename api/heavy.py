"""Files, figures and large specs in other processes, where they cannot slow a status poll."""

import asyncio
import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from api.heavy_process import start
from api.problems import try_later

Value = TypeVar("Value")

_PROCESSES = 2


class HeavyWork:
    def __init__(self) -> None:
        self._pool: ProcessPoolExecutor | None = None
        self._readers = ThreadPoolExecutor(_PROCESSES)

    async def read(self, reader: Callable[..., Value], *arguments: Any) -> Value:
        """For a reader of users' files, which has a capped process of its own to wait for."""
        return await asyncio.get_running_loop().run_in_executor(self._readers, reader, *arguments)

    async def run(self, function: Callable[..., Value], *arguments: Any) -> Value:
        spawn = multiprocessing.get_context("spawn")
        self._pool = self._pool or ProcessPoolExecutor(_PROCESSES, spawn, start)
        pool = self._pool
        try:
            return await asyncio.get_running_loop().run_in_executor(pool, function, *arguments)
        except BrokenProcessPool:
            self._pool = None if self._pool is pool else self._pool
            raise try_later(503, "The process that handles files stopped. Try again.", 1) from None

    def close(self) -> None:
        self._readers.shutdown(wait=False, cancel_futures=True)
        if self._pool is not None:
            self._pool.shutdown(wait=False, cancel_futures=True)
