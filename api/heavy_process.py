"""The start of a process for heavy work. It imports this module, and so none of the server."""

import multiprocessing
import os
import signal
import threading


def start() -> None:
    os.nice(5)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)
