"""What the manual shows must exist: its links, its jobs and its benchmarks."""

import json
import re
import tomllib
import warnings
from pathlib import Path

import pytest

from compute.kinds import parse_job, run_job
from compute.specs.calibration import GOVERNMENT_TARGETS, HOUSEHOLD_TARGETS, MARKET_TARGETS
from compute.specs.impulse_response import Impulses
from compute.specs.transition import Paths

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


def test_the_first_model_of_the_reference_passes_its_own_check():
    block = found_in(ROOT / "docs/equations.md", r"^```toml\n([^`]*)")[0]
    assert run_job(tomllib.loads(block)).summary.diagnostics.check_residual < 1e-7


def test_the_tutorial_on_equations_prints_what_it_shows(capsys):
    page = ROOT / "docs/your-own-model.md"
    blocks = found_in(page, r"(?s)^```python\n(.*?)```\n\n```text\n(.*?)```")
    assert len(blocks) == len(found_in(page, "^```python")) > 5
    names = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for code, printed in blocks:
            exec(code, names)
            assert capsys.readouterr().out == printed
    notices = [str(one.message) for one in caught if one.category.__name__ == "BewleyWarning"]
    assert [notice.split()[-1] for notice in notices] == ["(check_failed)", "(crosses_kink)"]


@pytest.mark.parametrize(
    ("page", "heading", "names"),
    [
        ("stationary", "Calibration", (*MARKET_TARGETS, *HOUSEHOLD_TARGETS, *GOVERNMENT_TARGETS)),
        ("stationary", "`transition`", Paths.model_fields),
        ("impulse-responses", "Shocks", Impulses.model_fields),
    ],
    ids=["targets", "paths", "shocks"],
)
def test_a_section_lists_every_name_that_a_job_takes(page, heading, names):
    (section,) = found_in(ROOT / f"docs/{page}.md", rf"(?s)^## {heading}\n(.*?)^## ")
    assert [name for name in names if f"`{name}`" not in section] == []


def test_every_benchmark_has_its_command_in_the_manual():
    commands = {name for page in PAGES for name in found_in(page, r"-m benchmarks\.(\w+)")}
    programs = {
        file.parent.name if file.stem == "__main__" else file.stem
        for file in ROOT.glob("benchmarks/**/*.py")
        if file.stem == "__main__" or found_in(file, r'^if __name__ == "__main__"')
    }
    assert commands == programs - {"probes"}
