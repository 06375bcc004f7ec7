"""Requests at a steady rate, sent cheaply enough to share two cores with the service."""

import asyncio
import time
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import uvloop

_MOST_CONNECTIONS = 200
_KEPT_SECONDS = 2
"""The server closes a connection that has been idle for five."""


class Poll(NamedTuple):
    path: str
    key: str = ""


def latencies(
    url: str, polls: Iterable[Poll], rate: float, held: Sequence[Poll] = ()
) -> list[float]:
    """Each poll's seconds, from the shortest, beside some `held` ones that wait throughout.

    A poll is timed from when it was due, whatever became of others, so a stall counts in full.
    """
    return sorted(uvloop.run(_send_all(url, polls, rate, held)))


def percentiles(seconds: Sequence[float]) -> str:
    """The median and the 99th percentile."""
    median, tail = (1000 * seconds[int(share * len(seconds))] for share in (0.5, 0.99))
    return f"{median:.1f}, {tail:.0f}"


async def _send_all(
    url: str, polls: Iterable[Poll], rate: float, held: Sequence[Poll]
) -> list[float]:
    host, port = url.removeprefix("http://").split(":")
    idle: list[tuple[asyncio.StreamReader, asyncio.StreamWriter, float]] = []
    free = asyncio.Semaphore(_MOST_CONNECTIONS + len(held))

    async def send(poll: Poll, due: float) -> float:
        async with free:
            while idle and time.perf_counter() - idle[-1][2] > _KEPT_SECONDS:
                idle.pop()[1].close()
            reader, writer, *_ = idle.pop() if idle else await asyncio.open_connection(host, port)
            key = f"Authorization: Bearer {poll.key}\r\n" if poll.key else ""
            writer.write(f"GET {poll.path} HTTP/1.1\r\nHost: {host}\r\n{key}\r\n".encode())
            head = await reader.readuntil(b"\r\n\r\n")
            assert head.startswith(b"HTTP/1.1 200"), head
            await reader.readexactly(int(head.partition(b"content-length: ")[2].split()[0]))
            idle.append((reader, writer, time.perf_counter()))
        return time.perf_counter() - due

    waiting = [asyncio.create_task(send(poll, 0)) for poll in held]
    start = time.perf_counter() + (2 if held else 0)
    sent = []
    for number, poll in enumerate(polls):
        due = start + number / rate
        while (early := due - time.perf_counter()) > 0:
            await asyncio.sleep(max(early, 0.001))
        sent.append(asyncio.create_task(send(poll, due)))
    seconds = [await task for task in sent]
    for task in waiting:
        task.cancel()
    for _, writer, _ in idle:
        writer.close()
    return seconds
