import ast
from collections import Counter
from pathlib import Path

from compute.specs.capabilities import capability_table

ROOT = Path(__file__).parents[2]


def test_the_manual_has_todays_table_of_capabilities():
    assert capability_table() in (ROOT / "docs/methods.md").read_text(encoding="utf-8")


def test_each_public_class_name_means_one_thing():
    modules = (ast.parse(path.read_bytes()) for path in (ROOT / "compute").rglob("*.py"))
    names = Counter(
        node.name for module in modules for node in module.body if isinstance(node, ast.ClassDef)
    )
    assert [name for name, uses in names.items() if uses > 1 and name[0] != "_"] == []


def test_each_line_assigns_one_thing_but_for_swaps():
    found = []
    for path in (ROOT / "compute").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if not (isinstance(node, ast.Assign) and isinstance(node.value, ast.Tuple)):
                continue
            target = node.targets[0]
            if isinstance(target, ast.Tuple):
                sides = (sorted(map(ast.unparse, side.elts)) for side in (target, node.value))
                if next(sides) != next(sides):
                    found.append(f"{path.relative_to(ROOT)}:{node.lineno}")
    assert found == []
