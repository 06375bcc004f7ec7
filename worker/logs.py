"""Logs as one JSON object a line, on standard error."""

import json
import logging
from datetime import UTC, datetime

_FIELDS = ("job_id", "kind", "task", "attempt", "seconds", "code")
_PARENT = "".join(f"{name}." for name in __name__.split(".")[:-2])
"""What an installed wheel puts before the names of our packages. Logs leave it out."""


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name.removeprefix(_PARENT),
            "message": record.getMessage(),
            **{name: getattr(record, name) for name in _FIELDS if hasattr(record, name)},
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry)


def configure_logging(level: str) -> None:
    """`level` applies to our own messages. Libraries are heard only when something is wrong."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(level=max(logging.WARNING, _number(level)), handlers=[handler], force=True)
    logging.captureWarnings(True)
    for package in ("api", "worker"):
        logging.getLogger(_PARENT + package).setLevel(_number(level))


def _number(level: str) -> int:
    return logging.getLevelNamesMapping()[level.upper()]
