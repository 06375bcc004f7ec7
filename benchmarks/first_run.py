"""How long a new user waits: whole processes, from a fresh clone of the last commit.

`python -m benchmarks.first_run` needs git and make. The packages come from uv's cache, which
installing this checkout has filled. The kernels' and Matplotlib's caches start empty.
"""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from benchmarks.measure import median_seconds, print_table

ROOT = Path(__file__).parents[1]
STEADY_STATE = {"kind": "stationary", "model": "aiyagari"}
BEWLEY, PYTHON = ".venv/bin/bewley", ".venv/bin/python"


@dataclass(frozen=True)
class Clone:
    folder: Path
    cache: Path

    def create(self) -> "Clone":
        subprocess.run(["git", "clone", "--quiet", ROOT, self.folder], check=True)
        return self

    def environment(self) -> dict[str, str]:
        """A user's, who has set nothing."""
        ours = ("BEWLEY_", "PYTHON", "OPENBLAS_", "VIRTUAL_ENV")
        kept = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
        return {**kept, "BEWLEY_CACHE_DIR": str(self.cache), "MPLCONFIGDIR": f"{self.cache}/fonts"}

    def run(self, *command: str) -> None:
        done = subprocess.run(
            command, cwd=self.folder, env=self.environment(), capture_output=True, text=True
        )
        if done.returncode:
            raise SystemExit(f"{' '.join(command)} failed:\n{done.stderr}")

    def serve_until_ready(self) -> None:
        command = [BEWLEY, "serve", "--port", "0", "--data-dir", "data"]
        with subprocess.Popen(
            command,
            cwd=self.folder,
            env=self.environment(),
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        ) as process:
            next(line for line in process.stdout or () if b"ready" in line)
            process.terminate()

    def kernels(self) -> int:
        return len(list(self.cache.rglob("*.nbc")))


def once(words: str, clone: Clone, *command: str) -> list[object]:
    kernels, start = clone.kernels(), time.perf_counter()
    clone.run(*command)
    return [words, f"{time.perf_counter() - start:.1f}", clone.kernels() - kernels]


def rows(folder: Path) -> Iterator[list[object]]:
    first = Clone(folder / "first", folder / "cache").create()
    yield once("`make demo` in a fresh clone", first, "make", "demo")
    second = Clone(folder / "second", first.cache).create()
    yield once("`make demo` in a second clone, on the same cache", second, "make", "demo")
    yield once("`bewley compile` after that", first, BEWLEY, "compile")

    uncompiled = Clone(first.folder, folder / "empty")
    script = f"import bewley; bewley.run({STEADY_STATE})"
    yield once(
        "`bewley.run` of a steady state, on an empty cache", uncompiled, PYTHON, "-c", script
    )

    (first.folder / "steady.json").write_text(json.dumps(STEADY_STATE))
    for words, work in {
        "The same, warm": lambda: first.run(PYTHON, "-c", script),
        "`bewley run` of it with its report, warm": lambda: first.run(BEWLEY, "run", "steady.json"),
        "`bewley serve` until ready, warm": first.serve_until_ready,
        "`bewley --help`": lambda: first.run(BEWLEY, "--help"),
    }.items():
        kernels = first.kernels()
        yield [words, f"{median_seconds(work):.2f}", first.kernels() - kernels]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        print_table(["Command", "Seconds", "Kernels compiled"], rows(Path(temporary)))
