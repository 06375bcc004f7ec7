"""The rewriting that puts the internal packages under `bewley`. `.ci/wheel` uses the real wheel."""

import ast
import re
import subprocess
import sys

import pytest

from bewley.shipped import example_specs
from hatch_build import INTERNAL, PARENT, assemble, names_a_module, relocated

# Strings that look like the name of a package, by the module that has them. None is imported.
NOT_IMPORTED = {
    "bewley/launcher.py": "commands, and the names of the processes",
    "bewley/_server/worker/main.py": "a step of Celery's",
    "bewley/_server/worker/logs.py": "it adds the parent itself",
    "bewley/_server/compute/layout/reference.py": "a command for a clone, in a page that it writes",
}


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    return assemble(tmp_path_factory.mktemp("wheel"))


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("from db import jobs", "from P.db import jobs"),
        (
            "if x:\n    from api.app import (\n  a,\n)",
            "if x:\n    from P.api.app import (\n  a,\n)",
        ),
        ("import os, db.jobs as jobs", "import os; import P.db.jobs as jobs"),
        ("import db.jobs  # why", "import P.db.jobs as db; from P import db  # why"),
        ("f('β', 'api.app:create_app', 'db.jobs')", "f('β', 'P.api.app:create_app', 'P.db.jobs')"),
        (
            'f"compute.{name}", f"compute.specs.{name}"',
            'f"P.compute.{name}", f"P.compute.specs.{name}"',
        ),
        ("from dbm import a\nfrom .db import b\nimport apiary", None),
        ("'db.sqlite', 'worker', 'to compute.', f'{host}api.app', b'db.jobs'", None),
    ],
)
def test_imports_and_dotted_names_are_rewritten(source, expected):
    assert relocated(source) == (expected or source).replace("P", PARENT)


def mentions(node):
    """The internal packages that code still names as if they stood at the top."""
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    is_for_clones = isinstance(node, ast.Call) and ast.unparse(node.func).endswith("claim")
    if is_docstring or is_for_clones:
        return
    if isinstance(node, ast.Import | ast.ImportFrom):
        yield from mentions(ast.Constant(ast.unparse(node).partition(" import ")[0]))
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        names = "|".join(INTERNAL)
        yield from re.findall(rf"^(?:{names})(?::\w+)?$", node.value)
        yield from re.findall(rf"(?:^from|\bimport|-m) (?:{names})\b", node.value)
        yield from filter(names_a_module, re.findall(r"(?<![\w./])\w+\.\w[\w.]*", node.value))
    for child in ast.iter_child_nodes(node):
        yield from mentions(child)


@pytest.mark.parametrize(
    "source",
    [
        "import_module('compute')",
        "PackageLoader('api', 'pages/templates')",
        "run('worker:app')",
        "run([python, '-c', 'import os; from compute.kinds import KINDS'])",
        "run(f'{python} -m worker.main')",
        "f\"{resolve_name('db.jobs')}\"",
    ],
)
def test_a_name_that_cannot_be_rewritten_is_noticed(source):
    assert list(mentions(ast.parse(relocated(source))))


def test_no_name_escapes(package):
    """Name the module in full, as in "api.app", or build its name from `__name__`."""
    found = {
        module.relative_to(package.parent).as_posix(): names
        for module in package.rglob("*.py")
        if module.parent.name != "examples"
        if (names := list(mentions(ast.parse(module.read_bytes()))))
    }
    assert found.keys() == NOT_IMPORTED.keys(), found


def test_the_package_needs_none_of_the_four_names(package):
    script = f"""
import inspect, sys
sys.modules.update(dict.fromkeys({INTERNAL}))
import bewley
from bewley.shipped import example_specs
from {PARENT}.compute.kinds import KINDS
from {PARENT}.compute.numerics import kernels, lanes, stencils

bewley.run
assert all(kind.spec and kind.summary for kind in KINDS.values())
# Compiled code is filed under the source of the kernels that it calls, too.
assert lanes.__name__ in kernels._OWN_IMPORT.findall(inspect.getsource(stencils))
print(*example_specs().values())
"""
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=package.parent, text=True)
    examples = [package / "examples" / path.name for path in example_specs().values()]
    assert printed == " ".join(map(str, examples)) + "\n"
