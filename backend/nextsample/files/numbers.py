"""Cells to numbers: decimal marks, separators of thousands, glued units and marks of a missing value."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from enum import Enum
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from nextsample.arrays import Array
from nextsample.errors import InvalidInput
from nextsample.files.units import find_prefix, find_unit, rescaled

# What SCPI instruments send for infinity and for not-a-number, sometimes rounded to single precision.
OVERFLOW_CODES = (9.9e37, 9.91e37)

_DATE_OR_CLOCK = re.compile(r"(?:\d\d?:\d\d|\d{1,4}([-/.])\w{1,3}\1\d{2,4})[^\t;]*")
_TAIL = r"(?:(?:[eEdD]|\s*[x×*·]\s*10\^)(?P<power>[-+]?\d{1,4}))?\s*(?P<suffix>(?:[^\W\d_]|[%°])\D{0,14})?"
_FORMS = {
    "point": r"(?P<whole>[1-9]\d{0,2}(?:[,'’ ]\d{3})+|\d+|(?=\.\d))(?:\.(?P<part>\d*))?",
    "comma": r"(?P<whole>[1-9]\d{0,2}(?:[.'’ ]\d{3})+|\d+|(?=,\d))(?:,(?P<part>\d+))?",
}
_NUMBER = {mark: re.compile(r"(?P<sign>[-+]?) ?" + form + _TAIL) for mark, form in _FORMS.items()}
_MISSING = re.compile(
    r"(?i)[-+]?(?:nan|inf(?:inity)?|∞|1[.,]#[a-z]+0*)|n[./]?a\.?|n\.d\.|null|none|nil|missing|<na>|-{1,3}|[?.]|\*+"
    r"|#(?:n/a|nv|div/0!|value!|wert!|num!|zahl!|ref!|null!|name\?)|over(?:flow|load|range)|ovld|ovfl|ol|eliminated"
)


class Kind(Enum):
    NUMBER, EMPTY, MISSING, TEXT = range(4)


def bare(cell: str) -> str:
    """Without the spaces, quotes and `="…"` that spreadsheets put around a cell."""
    return cell.strip().removeprefix('="').strip("\"' ")


def parse_number(cell: str, mark: str) -> tuple[float, str] | None:
    """The value and the unit or prefix glued to it."""
    if cell.endswith((")", "-")):  # the two ways in which a spreadsheet's accounting formats write a minus
        cell = re.sub(r"^(?:\((\d[\d.,]*)\)|(\d[\d.,]*)-)$", r"-\1\2", cell)
    found = _NUMBER[mark].fullmatch(cell)
    if not found or ((suffix := found["suffix"]) and not (find_unit(suffix) or find_prefix(suffix))):
        return None
    whole = found["whole"] if found["whole"].isdecimal() else re.sub(r"\D", "", found["whole"])
    return float(f"{found['sign']}0{whole}.{found['part'] or 0}e{found['power'] or 0}"), suffix or ""


def any_number(cell: str) -> tuple[float, str] | None:
    return parse_number(cell, "point") or parse_number(cell, "comma")


def kind(cell: str) -> Kind:
    cell = bare(cell)
    if not cell:
        return Kind.EMPTY
    return Kind.NUMBER if any_number(cell) else Kind.MISSING if _MISSING.fullmatch(cell) else Kind.TEXT


def is_date(cell: str) -> bool:
    return bool(_DATE_OR_CLOCK.fullmatch(bare(cell)))


def certain_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that can only be read one way. `1,234` can be read in two."""
    for cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark in _FORMS if parse_number(bare(cell), mark)]
            if len(marks) == 1:
                return marks[0]
    return None


def column_mark(cells: Sequence[str], lines: Sequence[int], elsewhere: str | None, semicolons: bool) -> str:
    """The decimal mark of a column, from its own cells or else from the rest of the table."""
    if mark := certain_mark(cells) or elsewhere:
        return mark
    # Points are believed, except where they look like separators of thousands: 987 beside 1.234.
    doubt = ",." if semicolons or any(re.fullmatch(r"\s*\d{3}\s*", cell) for cell in cells) else ","
    for cell, line in zip(cells, lines, strict=True):
        if any(mark in cell for mark in doubt) and kind(cell) is Kind.NUMBER:
            raise _ambiguous(cell, line)
    return "point"


def _ambiguous(cell: str, line: int) -> InvalidInput:
    point, comma = ((parse_number(bare(cell), mark) or (math.nan, ""))[0] for mark in _FORMS)
    return InvalidInput(
        f"decimal: {bare(cell)!r} on line {line + 1} can be read in two ways; "
        f"set decimal=point for {point:g}, or decimal=comma for {comma:g}"
    )


class Numbers(NamedTuple):
    values: Array
    """NaN where the cell is empty or marks a missing value."""
    glued: dict[str, list[int]]
    """The rows that carry each glued unit or prefix."""
    grouped: str
    """A cell whose only mark was read as a separator of thousands, if there is one."""


def parse_column(cells: Sequence[str], lines: Sequence[int], mark: str, stated: bool, role: str) -> Numbers:
    values = np.full(len(cells), np.nan)
    glued: dict[str, list[int]] = defaultdict(list)
    own, other = ".," if mark == "point" else ",."
    grouped = None
    for row, cell in enumerate(cells):
        if other not in cell and "_" not in cell:
            try:
                values[row] = float(cell.replace(",", "."))
                continue
            except ValueError:
                pass
        if number := parse_number(bare(cell), mark):
            values[row], suffix = number
            if suffix:
                glued[suffix].append(row)
            if grouped is None and cell.count(other) == 1 and own not in cell and other not in suffix:
                grouped = row
        elif (found := kind(cell)) in (Kind.NUMBER, Kind.TEXT):
            cause = f"does not have the decimal {mark} of the rest" if found is Kind.NUMBER else "is not a number"
            raise InvalidInput(
                f"{role}: {bare(cell)[:40]!r} on line {lines[row] + 1} {cause}; "
                "correct or empty that cell, or choose another column"
            )
    if grouped is not None and not stated and any(own in cell for cell in cells):
        raise _ambiguous(cells[grouped], lines[grouped])
    values[~np.isfinite(values) | np.isclose(np.abs(values)[:, None], OVERFLOW_CODES, rtol=1e-6).any(axis=1)] = np.nan
    return Numbers(values, glued, "" if grouped is None else bare(cells[grouped]))


def in_one_unit(numbers: Numbers, stated: str, likely: str, role: str) -> tuple[Array, str]:
    """Resolve glued units into the `stated` unit of the header, or else into one of their own.

    A prefix with no unit anywhere, as in `5.000u`, is taken to belong to the base of `likely`.
    """
    values, glued, _ = numbers
    if not glued:
        return values, stated
    prefixes = {suffix for suffix in glued if find_prefix(suffix) and not suffix == stated == "m"}
    named = [find_unit(suffix) for suffix in glued if suffix not in prefixes]
    unit = find_unit(stated) or (named[0] if named else find_unit(likely))
    if unit and not find_unit(stated):
        unit = find_unit(unit.base) if prefixes else unit
        unmarked = np.count_nonzero(np.nan_to_num(np.delete(values, [row for rows in glued.values() for row in rows])))
        if unit and unit.scale != 1 and unmarked:
            raise InvalidInput(f"{role}: some cells are in {unit.symbol} and some have no unit; put one in the header")
    base, scale = (unit.base, unit.scale) if unit else ("", Fraction(1))
    for suffix, rows in glued.items():
        own = None if suffix in prefixes else find_unit(suffix)
        factor = own.scale if own else find_prefix(suffix, base)
        if factor is None or (own and own.base != base) or (suffix == "m" and {stated, likely} & {"min", "h"}):
            raise InvalidInput(f"{role}: cells in {suffix!r} do not fit the column's unit; write all in one unit")
        values[rows] = rescaled(values[rows], factor / scale)
    return values, unit.symbol if unit else stated
