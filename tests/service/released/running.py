"""A release's files, from the git history, and programs run with its `bewley` or today's."""

import json
import lzma
import os
import subprocess
import sys
from pathlib import Path

from tests.service.released.shapes import shape_of
from tests.service.support import RELEASES, ROOT

HERE = Path(__file__).parent


def unpack(version, folder):
    archive = subprocess.check_output(["git", "archive", RELEASES[version]], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return folder


def run(script, url, folder, package):
    """In `folder`, with the `bewley` of the tree `package`."""
    command = ["sh", script] if script.suffix == ".sh" else [sys.executable, "-P", script]
    environment = {**os.environ, "BEWLEY_URL": url, "PYTHONPATH": str(package)}
    return subprocess.run(command, env=environment, cwd=folder, capture_output=True, text=True)


def shapes_seen(tree, url):
    done = run(HERE / "program.py", url, tree, package=tree)
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout)
    return {**seen, "documents": shape_of(seen["documents"])}


def record_of(version):
    return json.loads(lzma.decompress((HERE / f"{version}.json.xz").read_bytes()))
