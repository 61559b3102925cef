"""A file's bytes to samples, with a report of every choice made on the way."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from nextsample.arrays import Array, Mask
from nextsample.errors import InvalidInput
from nextsample.files.columns import list_columns
from nextsample.files.decoding import check_size, decode_lines
from nextsample.files.extraction import Extraction, Target
from nextsample.files.layout import SEPARATORS
from nextsample.files.numbers import bare
from nextsample.files.report import (
    Extent,
    FileColumn,
    FileReport,
    Points,
    Preview,
    ReadOptions,
    SkippedLine,
    UsedColumn,
)
from nextsample.files.tables import Table, find_tables
from nextsample.files.workbook import is_workbook, sheet_lines

MAX_SKIPPED_LISTED = 1000
PREVIEW_POINTS = 2000
PREVIEW_ROWS = 10
TABLES_SHOWN = 10
NOTES_SHOWN = 20
# A time that equals `t_min` or `t_max` must stay inside after its unit has been converted.
ROUNDING = 1e-15
# Clusters of nearly equal times have a tiny usual spacing, but do not resolve more cycles than this or their count.
LEAST_CYCLE_CAP = 500
# Fewer times than this can be in order by chance.
LEAST_SWEEP = 6
_NO_OPTIONS, _NO_TARGET = ReadOptions(), Target()


@dataclass(frozen=True)
class Reading:
    t: Array
    y: Array
    sigma: Array | None
    """NaN where a row has none, which needs a session with a sigma of its own."""
    report: FileReport

    @property
    def extent(self) -> Extent:
        times = np.unique(self.t)
        with np.errstate(all="ignore"):
            steps = np.diff(times)
            steps = steps[steps > ROUNDING * np.abs(times[1:])]
            nyquist = 0.5 / np.median(steps) if len(steps) else np.inf
            nyquist = min(nyquist, max(LEAST_CYCLE_CAP, len(times)) / np.ptp(times))
        return Extent(
            min=times[0],
            max=times[-1],
            unit=_final_unit(self.report.t),
            max_frequency=nyquist if 0 < nyquist < np.inf else None,
        )


def read_file(content: bytes, options: ReadOptions = _NO_OPTIONS, target: Target = _NO_TARGET) -> Reading:
    return _read(*_open(content, options), options, target)


def preview_file(content: bytes, options: ReadOptions = _NO_OPTIONS, target: Target = _NO_TARGET) -> Preview:
    tables, encoding = _open(content, options)
    shown, outcome = tables[0], {}
    try:
        shown = _selected(tables, options.table)[0]
        reading = _read(tables, encoding, options, target)
        problem, outcome = None, {"read": reading.report, "points": _thinned(reading), "time": reading.extent}
    except InvalidInput as error:
        problem = str(error)
    columns = list_columns(shown)
    return Preview(
        problem=problem,
        tables=list(map(str, tables)),
        columns=[FileColumn(number=c.index + 1, name=c.heading.name, unit=c.heading.unit) for c in columns],
        head=[[bare("".join(row[c.index : c.index + 1]))[:40] for c in columns] for row in shown.head(PREVIEW_ROWS)],
        **outcome,
    )


def _open(content: bytes, options: ReadOptions) -> tuple[list[Table], str]:
    check_size(len(content))
    if not content.strip():
        raise InvalidInput("file: it is empty; send the file's bytes as the body")
    if is_workbook(content):
        return find_tables(sheet_lines(content)), ""
    lines, encoding = decode_lines(content, options.encoding)
    return find_tables({"": lines}), encoding


def _selected(tables: list[Table], wanted: str) -> list[Table]:
    if wanted.lower() in ("", "all"):
        return tables
    numbered = [table for number, table in enumerate(tables, 1) if str(number) == wanted]
    if chosen := numbered or [table for table in tables if table.sheet.casefold() == wanted.casefold()]:
        return chosen
    raise _which_table(f"the file has no table {wanted!r}", tables)


def _which_table(cause: str, tables: list[Table]) -> InvalidInput:
    choices = ", ".join(f"{number} ({table})" for number, table in enumerate(tables[:TABLES_SHOWN], 1))
    more = f" and so on to {len(tables)}" if len(tables) > TABLES_SHOWN else ""
    return InvalidInput(f"table: {cause}; set table to {choices}{more}, or to all")


def _extracted(tables: list[Table], options: ReadOptions, target: Target) -> list[Extraction]:
    """Several tables count as one where they are plainly one record: the same columns, and times that follow on."""
    chosen, together = _selected(tables, options.table), options.table.lower() == "all"
    several = _which_table(f"the file holds {len(tables)} tables", tables)
    if not together and any((t.sheet, t.header) != (chosen[0].sheet, chosen[0].header) for t in chosen):
        raise several
    parts = [Extraction(table, options, target) for table in chosen]
    times = [part.t for part in parts if len(part.t)]
    rising = all(before.max() < after.min() for before, after in pairwise(times))
    if not (together or rising or all(before.min() > after.max() for before, after in pairwise(times))):
        raise several
    kinds = {(_final_unit(p.t_column), _final_unit(p.y_column), p.sigma is None) for p in parts}
    if len(kinds) > 1:
        raise InvalidInput("table: the tables differ in their units or error bars; import one at a time, by number")
    return parts


def _final_unit(column: UsedColumn) -> str:
    return column.converted_to or column.unit


def _read(tables: list[Table], encoding: str, options: ReadOptions, target: Target) -> Reading:
    parts = _extracted(tables, options, target)
    first, t = parts[0], np.concatenate([part.t for part in parts])
    kept = _in_range(t, options)
    sigma = None if first.sigma is None else np.concatenate([part.sigma for part in parts])[kept]
    lines = np.concatenate([part.lines for part in parts])[kept]
    if sigma is not None and (sigma <= 0).any():
        line = lines[np.argmax(sigma <= 0)]
        raise InvalidInput(f"sigma: the error bar on line {line + 1} is not above zero; correct it, or set sigma=none")
    skipped = sorted(entry for part in parts for entry in (*part.table.skipped, *part.skipped.items()))
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))[:NOTES_SHOWN]
    if len(parts) > 1:
        notes.insert(0, f"{len(parts)} tables were read as one.")
    if options.table.lower() != "all":
        notes += _disorder(t[kept], lines)
    if target.window and not ((t[kept] >= target.window.min) & (t[kept] <= target.window.max)).any():
        notes.append("No time lies in the session's window. If the unit is wrong, state it with t_unit.")
    separator = SEPARATORS[first.table.layout.separator]
    report = FileReport(
        format=f"{encoding} text, split by {separator}" if encoding else f"xlsx, sheet {first.table.sheet!r}",
        decimal="comma" if "comma" in first.marks else "point",
        t=first.t_column,
        y=first.y_column,
        sigma=first.sigma_column,
        rows=int(kept.sum()),
        cut=int((~kept).sum()),
        skipped=[SkippedLine(line=line + 1, reason=reason) for line, reason in skipped[:MAX_SKIPPED_LISTED]],
        skipped_count=len(skipped),
        notes=notes,
    )
    return Reading(t[kept], np.concatenate([part.y for part in parts])[kept], sigma, report)


def _disorder(t: Array, lines: NDArray[np.int_]) -> list[str]:
    """Signs that not all rows belong to one record. They are no proof, since times may come in any order."""
    if len(t) < LEAST_SWEEP:
        return []
    with np.errstate(over="ignore"):
        directions = np.sign(np.diff(t))
    if (again := np.flatnonzero((t[2:-1] == t[0]) & (t[3:] == t[1]))).size and directions[0]:
        return [f"The times start again on line {lines[again[0] + 2] + 1}. All sweeps were read as one record."]
    if not directions[1] or (directions[1:-1] != directions[1]).any():
        return []
    return [
        f"Line {lines[end] + 1} is out of order. If it holds names, settings or results, remove it."
        for end in (0, -1)
        if directions[end] != directions[1]
    ]


def _in_range(t: Array, options: ReadOptions) -> Mask:
    if not len(t):
        raise InvalidInput("file: no row has a number in each of the chosen columns; choose others with t, y and sigma")
    kept = np.ones(len(t), dtype=bool)
    if options.t_min is not None:
        kept &= t >= options.t_min - ROUNDING * abs(options.t_min)
    if options.t_max is not None:
        kept &= t <= options.t_max + ROUNDING * abs(options.t_max)
    if not kept.any():
        raise InvalidInput(
            f"t_min, t_max: no row lies between them; the times run from {t.min():g} to {t.max():g}, so widen the range"
        )
    return kept


def _thinned(reading: Reading) -> Points:
    picked = slice(None, None, -(-len(reading.t) // PREVIEW_POINTS))
    sigma = None if reading.sigma is None else [None if np.isnan(s) else float(s) for s in reading.sigma[picked]]
    return Points(t=reading.t[picked].tolist(), y=reading.y[picked].tolist(), sigma=sigma)
