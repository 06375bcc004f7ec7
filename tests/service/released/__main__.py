import json
import lzma
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.service.released.running import HERE, shapes_seen, unpack


def record(version, tree):
    """From the release's own service, which first compiles its own kernels."""
    serve = [sys.executable, "-m", "bewley", "serve", "--port", "0", "--data-dir", "data"]
    environment = {**os.environ, "PYTHONPATH": str(tree), "BEWLEY_LOG_LEVEL": "warning"}
    with subprocess.Popen(serve, cwd=tree, env=environment, stdout=subprocess.PIPE) as service:
        try:
            url = next(
                found for line in service.stdout if (found := re.search(rb"http://[\d.:]+", line))
            )
            shapes = shapes_seen(tree, url[0].decode())
        finally:
            service.terminate()
    with (HERE / f"{version}.json.xz").open("xb") as file:
        file.write(lzma.compress(json.dumps(shapes).encode()))


with tempfile.TemporaryDirectory() as temporary:
    record(sys.argv[1], unpack(sys.argv[1], Path(temporary)))
