"""Redraw every figure onto one page, with the numbers behind each."""

from html import escape
from pathlib import Path
from typing import Annotated

import typer
from plotly import graph_objects as go
from rich.console import Console
from rich.progress import track
from threadpoolctl import threadpool_limits

from nextsample.simulation.parallel import each_run
from nextsample.simulation.report import document
from paper import adaptive, entropy, posterior, stability


def main(
    output: Annotated[Path, typer.Option(help="The page to write.")] = Path("build/paper.html"),
    runs: Annotated[int, typer.Option(min=1, help="Of each loop, for the stability figure.")] = 350,
    workers: Annotated[int | None, typer.Option(min=1, help="Processes; one for each core if left out.")] = None,
) -> None:
    """Redraw the figures of Bosch and Plenio (2026)."""
    output.parent.mkdir(parents=True, exist_ok=True)
    with threadpool_limits(1):
        drawings = [posterior.draw(), entropy.draw(), adaptive.decay(), adaptive.ring()]
    finished = track(each_run(stability.run, runs, workers), "Stability", total=runs, console=Console(stderr=True))
    drawings.append(stability.draw(list(finished)))
    parts: list[str | go.Figure] = [
        "<p>L. H. Bosch and M. B. Plenio, <i>Optimal and Adaptive Bayesian Sampling for Non-Linear Parameter "
        "Estimation under White Noise</i> (2026). Time is in units of the true lifetime.</p>"
    ]
    for number, drawing in enumerate(drawings, 1):
        rows = "".join(f"<tr><td>{escape(name)}<td>{value}" for name, value in drawing.numbers.items())
        parts += [f"<h2>{number}. {drawing.title}</h2><p>{escape(drawing.caption)}</p>", drawing.figure]
        parts.append(f"<table>{rows}</table>")
    output.write_text(document("The paper's figures, redrawn", parts), encoding="utf-8")
    typer.echo(f"Wrote {output}")


if __name__ == "__main__":
    typer.run(main)
