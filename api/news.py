"""Waking the clients that wait on a job, without holding a thread or a connection for each."""

import asyncio
import random
from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress

import redis.asyncio

from worker.broker import NEWS_CHANNEL, UNREACHABLE, News, redis_url

# News can be lost with the broker, so each waiter also looks for itself, and not all at once.
_LOOK_SECONDS = (3, 8)
_WAKING_SECONDS = 0.003


class Newsroom:
    def __init__(self, broker_url: str) -> None:
        self._url = redis_url(broker_url)
        self._waiting: dict[str, set[asyncio.Event]] = defaultdict(set)

    async def listen(self) -> None:
        while True:
            with suppress(*UNREACHABLE):
                client = redis.asyncio.from_url(self._url, health_check_interval=10)
                async with client, client.pubsub(ignore_subscribe_messages=True) as channel:
                    await channel.subscribe(NEWS_CHANNEL)
                    while True:
                        if message := await channel.get_message(timeout=2):
                            self._wake(message["data"].decode())
            await asyncio.sleep(0.5)

    def _wake(self, topic: str) -> None:
        """One after another, so that a crowd around one job does not stall other requests."""
        for place, event in enumerate(self._waiting.get(topic, ())):
            asyncio.get_running_loop().call_later(place * _WAKING_SECONDS, event.set)

    @contextmanager
    def about(self, job_id: str, *wanted: News) -> Iterator[Callable[[float], Awaitable[None]]]:
        """Gives a function that sleeps until there is news, or for at most some seconds."""
        event = asyncio.Event()

        async def until_news(seconds: float) -> None:
            with suppress(TimeoutError):
                await asyncio.wait_for(event.wait(), min(seconds, random.uniform(*_LOOK_SECONDS)))
            event.clear()

        topics = [f"{job_id} {news}" for news in wanted]
        for topic in topics:
            self._waiting[topic].add(event)
        try:
            yield until_news
        finally:
            for topic in topics:
                self._waiting[topic].discard(event)
                if not self._waiting[topic]:
                    del self._waiting[topic]
