"""Serving the application with uvicorn."""

import gc
import socket
import sys

import uvicorn

from api.app import create_app
from api.exposure import is_loopback, refuse_to_be_open
from db.schema import check_schema
from worker.backend import Backend
from worker.settings import Settings

_CONNECTIONS = 7
"""With one for polls and two for heavy work, ten."""


def run_api(settings: Settings, listener: socket.socket) -> None:
    backend, host = Backend.connect(settings, _CONNECTIONS), listener.getsockname()[0]
    check_schema(backend.database)
    refuse_to_be_open(backend.database, host)
    app = create_app(backend, may_be_open=is_loopback(host))
    # A full collection of all that has been imported would stall every request for a moment.
    gc.freeze()
    gc.enable()
    # Beside a busy thread, a poll waits this long for the interpreter's lock, several times.
    sys.setswitchinterval(0.0005)
    config = uvicorn.Config(app, log_config=None, access_log=False, timeout_graceful_shutdown=1)
    try:
        uvicorn.Server(config).run([listener])
    finally:
        backend.database.close()
