"""A job's result in the layout of the pages: as text, as HTML and as figures."""

import io
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table as TextTable
from rich.text import Text

from compute.layout.fields import Document
from compute.layout.inputs import model_of as model_of
from compute.layout.overview import Overview
from compute.layout.sheets import Sheet
from compute.layout.tables import leading_tables
from compute.layout.typeset_model import model_as_latex as model_as_latex
from compute.results.figures import Figure
from compute.results.result import Table

if TYPE_CHECKING:
    import matplotlib.figure

Fetch = Callable[[str], Mapping[str, Any]]
"""A table's name -> its columns."""


class FetchedTables(Mapping[str, Table]):
    """A job's tables, each fetched on first use."""

    def __init__(self, job: Document, fetch: Fetch) -> None:
        self._listed, self._fetch = job["tables"], fetch
        # What the document implies is not fetched, so a job shows even once its service is gone.
        self._tables = {
            name: table
            for name, table in leading_tables({**job, "tables": {}}).items()
            if name not in self._listed or self._listed[name]["columns"] == list(table.columns)
        }

    def __getitem__(self, name: str) -> Table:
        if name not in self._tables:
            description = self._listed[name]["description"]
            self._tables[name] = Table(self._fetch(name), description)
        return self._tables[name]

    def __contains__(self, name: object) -> bool:
        return name in self._listed or name in self._tables

    def __iter__(self) -> Iterator[str]:
        return iter({**self._listed, **self._tables})

    def __len__(self) -> int:
        return len({**self._tables, **self._listed})


def plot(described: bytes, job: Document, fetch: Fetch) -> "matplotlib.figure.Figure":
    from api.downloads import drawing

    return drawing.plot(Figure.model_validate_json(described), FetchedTables(job, fetch))


def as_html(job: Document, fetch: Fetch) -> str:
    from api.pages.result_view import notebook_html

    return notebook_html(job, FetchedTables(job, fetch))


def as_text(job: Document, fetch: Fetch) -> str:
    text = io.StringIO()
    console = plain_console(file=text, width=100, color_system=None, force_jupyter=False)
    print_overview(console, job, fetch)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def plain_console(**options: Any) -> Console:
    """Users' text is printed as it is, never read as markup."""
    return Console(markup=False, highlight=False, emoji=False, **options)


def print_overview(console: Console, job: Document, fetch: Fetch) -> None:
    overview = Overview.of(job, FetchedTables(job, fetch))
    console.print(" · ".join(filter(None, [job["label"], overview.title])), style="bold")
    if overview.about:
        console.print(overview.about)
    console.print()
    for equation in overview.equations:
        console.print(f"  {equation}")
    print_sheet(console, overview.headline, has_header=not overview.equations)
    console.print(f"{overview.verdict}.", style="bold yellow" if overview.concerns else "bold")
    for concern in overview.concerns:
        console.print(f"  {concern['message']} ({concern['code']})", style="yellow")
    width = max((len(check.words) for check in overview.checks), default=0)
    for check in overview.checks:
        console.print(f"  {check.words:{width}}  {check.value}")


def print_sheet(console: Console, sheet: Sheet, has_header: bool = True) -> None:
    """Phrases wrap. Numbers and ids never do."""
    if not sheet.rows:
        return
    if sheet.title:
        console.print(f"  {sheet.title}", style="italic")
    has_header = has_header and bool(sheet.header)
    table = TextTable(
        box=box.SIMPLE_HEAD if has_header else None,
        show_header=has_header,
        show_edge=False,
        padding=(0, 0, 0, 1 if has_header else 2),
    )
    for place, cells in enumerate(zip(*sheet.rows, strict=True)):
        is_words = any(" " in cell.text for cell in cells)
        table.add_column(
            Text(sheet.header[place].text if sheet.header else ""),
            justify="left" if sheet.is_left(place) else "right",
            overflow="fold",
            min_width=None if is_words else max(len(cell.text) for cell in cells),
        )
    for row in sheet.rows:
        table.add_row(*(Text(cell.text) for cell in row))
    console.print(table, crop=False)
    console.print()
