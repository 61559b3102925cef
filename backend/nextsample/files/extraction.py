"""One table's chosen columns as samples in the session's units."""

import re
from typing import NamedTuple, Self

import numpy as np

from nextsample.arrays import Array
from nextsample.errors import InvalidInput
from nextsample.files.columns import CHOICES_SHOWN, JUDGED_ROWS, Choice, Column, choose, list_columns
from nextsample.files.header import MAX_NAME_LENGTH, Heading
from nextsample.files.layout import SPACES
from nextsample.files.numbers import Kind, bare, column_mark, in_one_unit, kind, parse_column
from nextsample.files.report import ReadOptions, UsedColumn
from nextsample.files.tables import Table
from nextsample.files.units import find_unit, rescaled
from nextsample.settings import Settings, Window


class Target(NamedTuple):
    """What the samples are for. Without a unit, they stay in the file's."""

    t_unit: str = ""
    y_unit: str = ""
    has_sigma: bool = False
    window: Window | None = None

    @classmethod
    def of(cls, settings: Settings) -> Self:
        return cls(settings.time.unit, settings.y_unit, settings.sigma is not None, settings.time)


def _unit_in(cell: str) -> str:
    """Multimeters write `mVDC`."""
    return re.sub(r"(?<=[VAtp]) ?[AD]C$", "", bare(cell)[:MAX_NAME_LENGTH])


def _units_among(table: Table, index: int, of_time: bool) -> set[str]:
    """Those in a column that may instead hold labels, such as V and H, or the unit of the next column."""
    if not find_unit(_unit_in("".join(table.head(1)[0][index : index + 1]))):
        return set()
    cells = set(map(_unit_in, set(table.cells(index)))) - {""}
    units = {cell: unit for cell in cells if (unit := find_unit(cell))}
    is_label = all(len(cell) == 1 for cell in units) and cells not in ({"s"}, {"V"})
    if is_label or (of_time and any(unit.base not in ("s", "Hz") for unit in units.values())):
        return set()
    return {unit.symbol for unit in units.values()}


def _names_may_be_shifted(columns: list[Column]) -> bool:
    *named, last = (column.heading.name for column in columns)
    return len(named) > 1 and all(named) and not last and columns[0].head[:3] == [1, 2, 3]


class Extraction:
    """The arrays hold the table's usable rows, and `skipped` accounts for the rest."""

    def __init__(self, table: Table, options: ReadOptions, target: Target) -> None:
        self.table, self.options, self.target = table, options, target
        self.notes: list[str] = []
        self.skipped: dict[int, str] = {}
        self.marks: list[str] = []
        columns = list_columns(self.table)
        self._check_widths(columns)
        choice = choose(self.table, columns, self.options)
        t, self.t_column = self._times(choice)
        y, self.y_column = self._readings(choice)
        sigma, self.sigma_column = self._error_bars(choice.sigma) if choice.sigma else (None, None)
        if sigma is not None and choice.sigma_may_be_of_t and not options.sigma:
            self.notes.append(f"Column {choice.sigma} follows the times. If it holds their errors, set sigma=none.")
        if _names_may_be_shifted(columns) and not (options.y.isdecimal() and options.t.isdecimal()):
            self.notes.append(
                "The header is one name short, and column 1 counts 1, 2, 3. If those are row numbers, as R writes "
                "them, each name belongs to the next column; then give t, y and sigma by number."
            )
        if unused := [column for column in columns if column not in (choice.t, choice.y, choice.sigma)]:
            self.notes.append(f"Columns not used: {', '.join(map(str, unused[:CHOICES_SHOWN]))}.")
        self._skip_excluded()
        lines = np.array(table.rows)
        kept = ~np.isin(lines, list(self.skipped))
        self.t, self.y, self.lines = t[kept], y[kept], lines[kept]
        self.sigma = None if sigma is None else sigma[kept]

    def _check_widths(self, columns: list[Column]) -> None:
        """A stray separator moves the rest of its row into other columns, and so does a gap between spaces."""
        table, layout = self.table, self.table.layout
        named = [index for index, heading in table.header.items() if heading.name]
        last = max([columns[-1].index, *named])
        head = "\n".join(table.lines[row] for row in table.rows[:JUDGED_ROWS])
        split_numbers = max(named) < last if named else re.search(r",0\d", head)
        if layout.separator == "," and split_numbers and "." not in head and not self.options.decimal:
            raise InvalidInput(
                "decimal: the commas may be decimal marks, not only separators; "
                "save with semicolons or tabs between the columns, or set decimal=point if every comma separates"
            )
        for row in table.rows:
            cells = layout.split(table.lines[row])
            if len(cells) > last + 1 and kind(cells[last + 1]) is Kind.NUMBER:
                raise InvalidInput(
                    f"file: line {row + 1} has more numbers than the table has columns; "
                    "remove the stray separator, or name every column in the header"
                )
            if layout.separator == SPACES and len(cells) <= layout.numeric[-1]:
                self.skipped[row] = "empty"

    def _numbers(self, role: str, column: Column, stated: str, likely: str, required: bool = True) -> tuple[Array, str]:
        cells, rows, layout = self.table.cells(column.index), self.table.rows, self.table.layout
        mark = self.options.decimal or column_mark(cells, rows, layout.mark, layout.separator == ";")
        numbers = parse_column(cells, rows, mark, bool(self.options.decimal), role)
        self.marks.append(mark)
        if numbers.grouped:
            self.notes.append(f"The mark in {numbers.grouped!r} was read as a separator of thousands.")
        values, unit = in_one_unit(numbers, stated, likely, role)
        if required:
            for row in np.flatnonzero(np.isnan(values)):
                self.skipped.setdefault(rows[row], "not a number" if bare(cells[row]) else "empty")
        return values, unit

    def _stated_unit(self, column: Column, is_time: bool = False) -> str:
        """From the header, from a column such as `t_unit` in our own export, or from the cells next to the numbers."""
        header, beside = self.table.header, column.index + 1
        names = {f"{column.heading.name}{joint}unit".lower() for joint in " _"}
        index = next((index for index, heading in header.items() if heading.name.lower() in names), None)
        if index is not None:
            units = set(map(_unit_in, set(self.table.cells(index)))) - {""}
        elif column.heading.unit or header.get(beside, Heading()).name.lower() not in ("", "unit", "units"):
            return column.heading.unit
        else:
            index, units = beside, _units_among(self.table, beside, is_time)
        if len(units) > 1:
            raise InvalidInput(f"file: column {index + 1} names several units; convert the rows to one")
        return units.pop() if units else ""

    def _times(self, choice: Choice) -> tuple[Array, UsedColumn]:
        wanted = self.target.t_unit
        column, preamble = choice.t, self.table.preamble
        stated = self.options.t_unit
        if stated and not find_unit(stated) and stated != wanted:
            raise InvalidInput(f"t_unit: {stated!r} is not a known unit; use one such as s, ms, us, ns or MHz")
        timebase = preamble.timebase(choice.y.index, self.table.layout.mark, stated) if choice.indexed else None
        if timebase:
            index = self._numbers("t", column, "", "")[0] if column else np.arange(len(self.table.rows), dtype=float)
            with np.errstate(over="ignore"):
                values = (timebase.start or 0.0) + (index - (index[0] == 1)) * timebase.increment
            unit = timebase.unit
            start = "0 (the file gives no start)" if timebase.start is None else f"{timebase.start:g}"
            self.notes.append(f"The times run from {start} in steps of {timebase.increment:g} {unit}".strip() + ".")
            rows = self.table.rows
            if not column and (gaps := [line for line, _ in self.table.skipped if rows[0] < line < rows[-1]]):
                self.notes.append(
                    f"Lines between the rows, such as line {min(gaps) + 1}, were not counted as steps. "
                    "If one is a missing reading, write NaN there."
                )
        elif column:
            stated = stated or self._stated_unit(column, is_time=True) or preamble.t_unit(choice.y.index)
            values, unit = self._numbers("t", column, stated, wanted or ("s" if column.heading.is_time else ""))
        else:
            raise InvalidInput("t: this channel has no increment; choose another with y")
        own, target = find_unit(unit), find_unit(wanted)
        if own and target and own.base != target.base:
            raise InvalidInput(
                f"t: the file's column is in {unit} but the session's time is in {wanted}; "
                "choose another column with t, or correct the file's unit with t_unit"
            )
        return self._converted("t", None if timebase else column, values, unit, wanted)

    def _readings(self, choice: Choice) -> tuple[Array, UsedColumn]:
        wanted = self.target.y_unit
        stated = self._stated_unit(choice.y) or self.table.preamble.y_unit(choice.y.index, timed=not choice.indexed)
        return self._converted("y", choice.y, *self._numbers("y", choice.y, stated, wanted), wanted)

    def _error_bars(self, column: Column) -> tuple[Array | None, UsedColumn | None]:
        if not self.options.sigma and all(re.fullmatch(r"[-+0.,eE\s]*|nan", c) for c in self.table.cells(column.index)):
            self.notes.append(f"Column {column} holds no error bar above zero.")
            return None, None
        if not (column.head or self.options.sigma or self.target.has_sigma):
            self.notes.append(f"Column {column} was not used as error bars, since the first rows have none.")
            return None, None
        y_unit = self.y_column.unit
        values, unit = self._numbers("sigma", column, column.heading.unit, y_unit, required=not self.target.has_sigma)
        own, readings = find_unit(unit), find_unit(y_unit)
        if own and (own.base != readings.base if readings else unit == "%"):
            raise InvalidInput(
                f"sigma: column {column} is in {unit}, unlike the readings; convert it, or set sigma=none"
            )
        return self._converted("sigma", column, values, unit or y_unit, self.y_column.converted_to or y_unit)

    def _converted(
        self, role: str, column: Column | None, values: Array, unit: str, wanted: str
    ) -> tuple[Array, UsedColumn]:
        own, target, converted = find_unit(unit), find_unit(wanted), None
        if own and target and own.base == target.base:
            if own != target:
                values, converted = rescaled(values, own.scale / target.scale), wanted
        elif wanted and unit != wanted:
            cause = f"its unit {unit!r} cannot be converted" if unit else "the file states no unit"
            self.notes.append(f"{role} was taken to be in {wanted} as it stands: {cause}.")
        if np.isinf(values).any():
            raise InvalidInput(f"{role}: a value is too large to express in {wanted or unit}; correct the file")
        number, name = (column.index + 1, column.heading.name) if column else (None, "")
        return values, UsedColumn(number=number, name=name, unit=unit, converted_to=converted)

    def _skip_excluded(self) -> None:
        """Our own CSV export keeps the samples that were excluded, and marks them."""
        for index, heading in self.table.header.items():
            if heading.name.lower() == "excluded":
                marked = zip(self.table.rows, self.table.cells(index), strict=True)
                self.skipped |= {row: "excluded" for row, cell in marked if bare(cell).lower() in ("true", "1")}
