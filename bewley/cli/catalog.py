"""Commands that list what comes with Bewley. They need no service."""

import json
import shutil
import sys
from itertools import takewhile
from pathlib import Path
from typing import Annotated, Literal

import typer

from bewley.cli.jobs import AsJson
from bewley.errors import BadFile
from bewley.shipped import example_specs, examples_folder

app = typer.Typer()

Name = Annotated[str | None, typer.Argument(help="Show this one in full.")]


@app.command()
def presets(name: Name = None, as_json: AsJson = False) -> None:
    """List the named models, or print one's calibration."""
    from bewley.cli.display import console, print_list
    from bewley.views import print_sheet
    from compute.errors import unknown_name
    from compute.layout.inputs import calibration_table
    from compute.layout.presets import preset_documents
    from compute.layout.tables import sheet_of

    known = preset_documents()
    if name is not None and name not in known:
        raise typer.BadParameter(unknown_name("preset", name, known))
    if as_json:
        print(json.dumps(known[name] if name else list(known.values()), indent=2))
    elif name is None:
        print_list(["Preset", "Economy"], [[n, one["description"]] for n, one in known.items()])
        console.print("For one's parameters: bewley presets NAME")
    else:
        job = {"kind": known[name]["kind"], "spec": {"model": known[name]["model"]}, "result": {}}
        console.print(known[name]["description"], style="bold")
        print_sheet(console, sheet_of(job, "calibration", calibration_table(job)))


@app.command()
def equations(
    model: Annotated[str, typer.Argument(help="A preset's name, or a file with a model or a job.")],
    format: Annotated[Literal["toml", "json"], typer.Option(help="How to write it.")] = "toml",
    as_json: AsJson = False,
) -> None:
    """Print a model as equations, in a job that is ready to edit and to run."""
    from bewley import model_export

    job = {"kind": "stationary", "model": model_export.equations(model)}
    if as_json or format == "json":
        print(json.dumps(job, indent=2))
    else:
        # A spec file is UTF-8 whatever the console is, and names may be Greek.
        sys.stdout.buffer.write(model_export.as_toml(job).encode())


@app.command()
def examples(
    name: Name = None,
    out: Annotated[
        Path | None, typer.Option(help="Copy it, or all of them, into this folder.", metavar="DIR")
    ] = None,
) -> None:
    """List the example jobs, print one, or copy them."""
    known = example_specs()
    if name is not None and name not in known:
        from compute.errors import unknown_name

        raise typer.BadParameter(unknown_name("example", name, known))
    if out is not None:
        every = (path for path in sorted(examples_folder().iterdir()) if path.is_file())
        _copy([known[name]] if name else list(every), out)
    elif name is not None:
        print(known[name].read_text(encoding="utf-8"), end="")
    else:
        from bewley.cli.display import console, print_list

        print_list(["Example", "About"], [[n, _about(path)] for n, path in known.items()])
        console.print("To run one: bewley run NAME. To read it: bewley examples NAME")


def _about(path: Path) -> str:
    """Its opening comment, or else its label."""
    from bewley.spec_files import read_spec

    lines = path.read_text(encoding="utf-8").splitlines()
    comment = " ".join(line.lstrip("# ") for line in takewhile(lambda line: line[:1] == "#", lines))
    return comment or read_spec(path).get("label", "")


def _copy(paths: list[Path], folder: Path) -> None:
    """A file that the user may have edited is never overwritten."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        new = [path for path in paths if not (folder / path.name).exists()]
        for path in new:
            shutil.copyfile(path, folder / path.name)
    except OSError as error:
        raise BadFile(f"Cannot save into {folder}: {error.strerror}.") from None
    kept = f", and left {len(paths) - len(new)} that were there" * (len(new) < len(paths))
    print(f"Copied {len(new)} into {folder}{kept}.")
