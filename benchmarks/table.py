"""Results as a Markdown table, as docs/benchmarks.md holds them."""

from collections.abc import Iterable

# The measure, its mark, what was measured, and whether that meets the mark (None if it could not be judged).
Row = tuple[str, str, str, bool | None]


def show(rows: Iterable[Row]) -> None:
    print("| measure | mark | measured | met |\n|---|---|---|---|", flush=True)
    for *cells, met in rows:
        print("|", " | ".join([*cells, "not judged" if met is None else "yes" if met else "**no**"]), "|", flush=True)
