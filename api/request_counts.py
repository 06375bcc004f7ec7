"""Each participant's requests in the current minute, kept in the broker for all API processes."""

import time

import redis.asyncio
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from worker.broker import TIMEOUTS, redis_url

_CONNECTIONS = 8


class RequestCounts:
    def __init__(self, broker_url: str) -> None:
        pool = redis.asyncio.BlockingConnectionPool.from_url(
            redis_url(broker_url),
            max_connections=_CONNECTIONS,
            timeout=TIMEOUTS["socket_timeout"],
            retry=Retry(NoBackoff(), 1),
            **TIMEOUTS,
        )
        self._redis = redis.asyncio.Redis.from_pool(pool)

    async def add(self, name: str) -> tuple[int, int]:
        """This holder's count, and the seconds until the next minute."""
        minute, second = divmod(int(time.time()), 60)
        counter = f"bewley:requests:{minute}:{name}"
        if (count := await self._redis.incr(counter)) == 1:
            await self._redis.expire(counter, 120)
        return count, 60 - second
