"""What the figures have in common."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from string import ascii_lowercase
from typing import Any

from numpy.typing import ArrayLike
from plotly import graph_objects as go
from plotly.subplots import make_subplots

from nextsample.simulation.report import COLOURS

BLUE, ORANGE, GREY, GREEN = COLOURS
ROW_HEIGHT = 300


@dataclass
class Drawing:
    title: str
    caption: str
    figure: go.Figure
    numbers: dict[str, str] = field(default_factory=dict)


class Panels:
    """A grid of plots, each with a title and axis labels, known by their letters. They share one legend."""

    def __init__(self, columns: int, labels: Sequence[tuple[str, str, str]]) -> None:
        self._columns, rows = columns, len(labels) // columns
        titles = [f"({letter}) {title}" for letter, (title, _, _) in zip(ascii_lowercase, labels, strict=False)]
        self.figure = make_subplots(
            rows, columns, subplot_titles=titles, horizontal_spacing=0.1, vertical_spacing=0.36 / rows
        )
        self.figure.update_annotations(font_size=14)
        self.figure.update_layout(
            template="simple_white",
            height=ROW_HEIGHT * rows + 100,
            margin={"t": 40, "r": 10, "l": 60},
            legend={"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom"},
            barmode="overlay",
        )
        self._named: set[str] = set()
        for letter, (_, x, y) in zip(ascii_lowercase, labels, strict=False):
            self.axes(letter, x={"title": {"text": x, "standoff": 6}}, y={"title": {"text": y, "standoff": 6}})

    def _place(self, letter: str) -> dict[str, int]:
        row, column = divmod(ascii_lowercase.index(letter), self._columns)
        return {"row": row + 1, "col": column + 1}

    def axes(self, letter: str, x: dict[str, Any] | None = None, y: dict[str, Any] | None = None) -> None:
        self.figure.update_xaxes(x or {}, **self._place(letter)).update_yaxes(y or {}, **self._place(letter))

    def add(self, letter: str, name: str, trace: go.Scatter | go.Bar) -> None:
        trace.update(name=name, legendgroup=name, showlegend=bool(name) and name not in self._named)
        self._named.add(name)
        self.figure.add_trace(trace, **self._place(letter))

    def line(self, letter: str, name: str, x: ArrayLike, y: ArrayLike, colour: str, dash: str = "solid") -> None:
        self.add(letter, name, go.Scatter(x=x, y=y, mode="lines", line={"color": colour, "dash": dash, "width": 1.8}))

    def dots(self, letter: str, name: str, x: ArrayLike, y: ArrayLike, colour: str, **marker: Any) -> None:
        self.add(letter, name, go.Scatter(x=x, y=y, mode="markers", marker={"color": colour, "size": 5} | marker))

    def shade(self, letter: str, name: str, x: ArrayLike, y: ArrayLike, colour: str) -> None:
        """The inside of an outline."""
        self.add(letter, name, go.Scatter(x=x, y=y, mode="none", fill="toself", fillcolor=colour, opacity=0.2))

    def bars(self, letter: str, name: str, x: ArrayLike, y: ArrayLike, width: float, colour: str) -> None:
        self.add(letter, name, go.Bar(x=x, y=y, width=width, marker={"color": colour, "line_width": 0}))

    def mark(self, letter: str, x: float) -> None:
        self.figure.add_vline(x, line={"dash": "dot", "width": 1, "color": "black"}, opacity=1, **self._place(letter))
