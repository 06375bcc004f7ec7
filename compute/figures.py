"""Figures as data: which columns of which tables to draw. Drawing happens on download."""

from typing import Literal

from pydantic import BaseModel


class Line(BaseModel, frozen=True):
    table: str
    x: str | None = None
    """By default the row number, from 1."""
    y: str
    label: str = ""
    where: dict[str, float | str] = {}
    """Draw only the rows whose columns hold these values."""
    style: Literal["solid", "dashed", "dotted", "points"] = "solid"
    color: int | None = None
    """A place in the palette, for lines that belong together. By default, the next one."""


class Panel(BaseModel, frozen=True):
    lines: list[Line]
    x_label: str
    y_label: str
    title: str = ""
    x_range: tuple[float, float] | None = None
    """Rows outside it are left out, so the vertical axis fits what is shown."""
    y_range: tuple[float, float] | None = None
    log_x: bool = False
    log_y: bool = False
    horizontal_rule: float | None = None
    vertical_rule: float | None = None
    diagonal: bool = False
    """Draw the 45-degree line."""


class Figure(BaseModel, frozen=True):
    title: str
    panels: list[Panel]
    columns: int = 2
    """Panels in a row, at most."""
