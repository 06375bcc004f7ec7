"""Commands for the competitions of the service at BEWLEY_URL."""

import json
import os
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from bewley.cli.jobs import AsJson, Dataset, ModelOption, dataset_id, read_model
from bewley.errors import BadFile

app = typer.Typer(help="Start, list and follow competitions.", no_args_is_help=True)

CompetitionId = Annotated[str, typer.Argument(metavar="COMPETITION", help="Its id.")]


@app.command()
def create(
    name: Annotated[str, typer.Argument(help="Its title.")],
    model: ModelOption = None,
    dataset: Dataset = None,
    closes_at: Annotated[
        str | None,
        typer.Option(help="As in 2030-05-31T23:59. Without a time zone, by this machine's clock."),
    ] = None,
    instructions: Annotated[str, typer.Option(help="Your own words to participants.")] = "",
    as_json: AsJson = False,
) -> None:
    """Start a competition, as an organizer."""
    from bewley.client import DEFAULT_URL, Client

    try:
        closing = datetime.fromisoformat(closes_at) if closes_at else None
    except ValueError:
        raise typer.BadParameter(
            "Write it as in 2030-05-31T23:59.", param_hint="--closes-at"
        ) from None
    with Client() as client:
        made = client.create_competition(
            name,
            model=read_model(model or "model-b"),
            dataset=dataset_id(client, dataset or "builtin"),
            closes_at=closing,
            instructions=instructions,
        )
    link = (os.environ.get("BEWLEY_URL") or DEFAULT_URL).rstrip("/") + made["page"]
    print(json.dumps(made, indent=2) if as_json else f"Competition {made['id']}: {link}")


@app.command("list")
def list_competitions(as_json: AsJson = False) -> None:
    """List the competitions, from the newest."""
    from bewley.cli.display import print_list
    from bewley.client import Client

    found = Client().competitions()
    if as_json:
        print(json.dumps(found, indent=2))
        return
    rows = [
        [one["id"], "yes" if one["open"] else "no", (one["closes_at"] or "")[:16], one["name"]]
        for one in found
    ]
    print_list(["id", "open", "closes (UTC)", "name"], rows)


@app.command()
def board(
    competition: CompetitionId,
    out: Annotated[
        Path | None, typer.Option(help="Save it as a table, such as board.csv.", metavar="FILE")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Print a competition's leaderboard, or save it."""
    from bewley.cli.display import print_list
    from bewley.client import Client

    client = Client()
    if out is not None:
        content = client.leaderboard_file(
            format=out.suffix[1:].lower() or "csv", competition=competition
        )
        try:
            out.write_bytes(content)
        except OSError as error:
            raise BadFile(f"Cannot save {out}: {error.strerror}.") from None
    elif as_json:
        print(json.dumps(client.leaderboard(competition=competition), indent=2))
    else:
        rows = list(map(_row, client.leaderboard(competition=competition)))
        print_list(["rank", "name", "owner", "total error, %", "findings"], rows)


def _row(entry: dict[str, Any]) -> list[str]:
    error = entry["total_error_pct"]
    return [
        str(entry["rank"] or ""),
        entry["name"],
        entry["owner"] or "",
        "" if error is None else f"{error:.4g}",
        str(entry["findings"]),
    ]


@app.command()
def delete(competition: CompetitionId) -> None:
    """Remove a competition and its board, as an organizer. Participants keep their results."""
    from bewley.client import Client

    Client().delete_competition(competition)
