"""What the manual shows must exist: its links, its jobs and its benchmarks."""

import json
import re
from pathlib import Path

import pytest

from compute.kinds import parse_job

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def found_in(page, pattern):
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.MULTILINE)


def anchors_of(page):
    headings = found_in(page, r"^#+ (.*)")
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in found_in(page, r"\]\((?!http)([^)#]*)#?([^)]*)\)"):
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or anchor in anchors_of(target), f"{file}#{anchor}"


def test_the_jobs_are_valid_as_printed():
    blocks = [block for page in PAGES for block in found_in(page, r'^```json\n(\{"kind"[^`]*)')]
    assert len(blocks) > 5
    for block in blocks:
        parse_job(json.loads(block))


def test_every_benchmark_has_its_command_in_the_manual():
    commands = {name for page in PAGES for name in found_in(page, r"-m benchmarks\.(\w+)")}
    programs = {
        file.parent.name if file.stem == "__main__" else file.stem
        for file in ROOT.glob("benchmarks/**/*.py")
        if file.stem == "__main__" or found_in(file, r'^if __name__ == "__main__"')
    }
    assert commands == programs - {"probes"}
