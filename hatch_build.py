"""The build hook that makes an installed Bewley take only the name `bewley`.

In the wheel, the four internal packages lie under `bewley._server`, and every import of them, and
every string that is a dotted name of one of their modules, is rewritten to match. Lines keep their
numbers. An editable install is left as it is.
"""

import ast
import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

INTERNAL = ("api", "compute", "db", "worker")
PARENT = "bewley._server"

_ROOT = Path(__file__).parent
_NOT_SHIPPED = shutil.ignore_patterns("__pycache__", ".*")
_DOTTED_NAME = re.compile(r"(?P<package>\w+)\.(?P<module>\w*)[\w.]*(:[\w.]*)?")
_OPENING_QUOTE = re.compile(r"[a-zA-Z]*('''|\"\"\"|'|\")")


def names_a_module(text: str) -> bool:
    """True of "compute.kinds", "compute.kinds:KINDS" and the stem "compute.", but not "db.log"."""
    name = _DOTTED_NAME.fullmatch(text)
    if name is None or name["package"] not in INTERNAL:
        return False
    path = _ROOT / name["package"] / name["module"]
    return path.is_dir() or path.with_suffix(".py").is_file()


def relocated(source: str) -> str:
    """A module's source as it stands in the wheel."""
    # The parser counts columns in bytes.
    lines = source.encode().splitlines(keepends=True)
    edits = sorted(_edits(ast.parse(source), source), key=lambda edit: edit[:2], reverse=True)
    for line, column, old, new in edits:
        start = lines[line - 1][:column]
        rest = lines[line - 1][column:]
        if not rest.startswith(old.encode()):
            raise ValueError(f"Line {line} must have {old!r} on it, unbroken.")
        lines[line - 1] = start + new.encode() + rest.removeprefix(old.encode())
    return b"".join(lines).decode()


def _edits(node: ast.AST, source: str) -> Iterator[tuple[int, int, str, str]]:
    """The line and column of each piece of text to replace, the text, and its replacement."""
    if isinstance(node, ast.ImportFrom):
        if node.level == 0 and _is_internal(str(node.module)):
            yield node.lineno, node.col_offset, "from ", f"from {PARENT}."
    elif isinstance(node, ast.Import):
        if any(_is_internal(alias.name) for alias in node.names):
            statements = "; ".join(map(_relocated_import, node.names))
            yield node.lineno, node.col_offset, ast.unparse(node), statements
    elif isinstance(node, ast.Constant | ast.JoinedStr) and names_a_module(_opening_text(node)):
        quote = _OPENING_QUOTE.match(ast.get_source_segment(source, node) or "")
        assert quote is not None
        yield node.lineno, node.col_offset, quote[0], f"{quote[0]}{PARENT}."
    elif not isinstance(node, ast.JoinedStr):
        for child in ast.iter_child_nodes(node):
            yield from _edits(child, source)


def _is_internal(module: str) -> bool:
    return module.partition(".")[0] in INTERNAL


def _relocated_import(alias: ast.alias) -> str:
    if not _is_internal(alias.name):
        return f"import {ast.unparse(alias)}"
    if alias.asname:
        return f"import {PARENT}.{alias.name} as {alias.asname}"
    # `import compute.kinds` loads the module, but binds the name of its package.
    package = alias.name.partition(".")[0]
    return f"import {PARENT}.{alias.name} as {package}; from {PARENT} import {package}"


def _opening_text(node: ast.Constant | ast.JoinedStr) -> str:
    """A string, or an f-string up to its first field. Empty for any other constant."""
    first = node.values[0] if isinstance(node, ast.JoinedStr) and node.values else node
    return first.value if isinstance(first, ast.Constant) and isinstance(first.value, str) else ""


def assemble(folder: Path) -> Path:
    """Write the package `bewley` into this folder as it is to be installed, and return its path."""
    package = folder / "bewley"
    parent = folder.joinpath(*PARENT.split("."))
    shutil.copytree(_ROOT / "bewley", package, ignore=_NOT_SHIPPED)
    for name in INTERNAL:
        shutil.copytree(_ROOT / name, parent / name, ignore=_NOT_SHIPPED)
    (parent / "__init__.py").write_text('"""The internal packages."""\n', encoding="utf-8")
    for module in package.rglob("*.py"):
        module.write_bytes(relocated(module.read_text(encoding="utf-8")).encode())
    shutil.copytree(_ROOT / "examples", package / "examples", ignore=_NOT_SHIPPED)
    return package


def get_build_hook() -> type:
    """Hatchling calls this. It is installed only while it builds, so it is imported here."""
    from hatchling.builders.hooks.plugin.interface import BuildHookInterface

    class Relocation(BuildHookInterface):  # type: ignore[misc]
        def initialize(self, version: str, build_data: dict[str, Any]) -> None:
            self.folder = tempfile.TemporaryDirectory()
            if version != "editable":
                build_data["force_include"][str(assemble(Path(self.folder.name)))] = "bewley"

        def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
            self.folder.cleanup()

    return Relocation
