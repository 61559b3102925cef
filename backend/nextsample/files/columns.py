"""Which columns are the times, the readings and their error bars. Where the file leaves a doubt, the user is asked."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from nextsample.errors import InvalidInput
from nextsample.files.decoding import plain
from nextsample.files.header import Heading
from nextsample.files.numbers import Kind, any_number, bare, is_date, kind
from nextsample.files.report import ReadOptions
from nextsample.files.tables import Table
from nextsample.files.units import find_unit

JUDGED_ROWS = 50
CHOICES_SHOWN = 20

_ERROR_WORDS = {"error", "errors", "err", "sigma", "σ", "sd", "std", "stdev", "stddev", "stderr", "sem", "se", "±"}
_ERROR_WORDS |= {"unc", "uncertainty", "deviation", "fehler", "unsicherheit", "erreur", "incertitude"}
_OF_Y = {"yerr", "yerror", "dy", "δy"}
_ERROR_WORDS |= {"errorbar", "errorbars", *_OF_Y}
_FILLERS = {"standard", "dev", "bar", "bars", "of", "the", "in", "y", "abs"}
_NOT_ONE_SD = re.compile(
    r"(?i)%|percent|pct|\brel|\bci\b|(?:^|[(\[±])[2-9] ?(?:σ|sigma|sd)|\b.?[va](?:\^2|²)|\w\w ?/ ?y\b"
)
# Such a time, after the readings, says only when they were taken.
_CLOCK_WORDS = {"elapsed", "stamp", "clock"}
_COUNTER = re.compile(r"(?i)[x#in]?|n[or]\.?|idx?|points?|row|samples?|sequence|iteration|unnamed.*|.*(number|index)")
_DERIVED = re.compile(r"(?i)calc|fit|fitted|difference|residuals?")
_CHANNEL = re.compile(r"(?i)ch(an|annel)?[ _]?\w?\b")
_MEASURED = re.compile(r"\W{0,2}\d+[.,]\d++(?![.,]\d)")


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    heading: Heading
    head: list[float]

    @cached_property
    def words(self) -> set[str]:
        return set(re.findall(r"[^\W\d_]+|\d+|±", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.heading.stem).lower()))

    @cached_property
    def steps(self) -> list[float]:
        return [after - before for before, after in pairwise(self.head)]

    @property
    def counts_rows(self) -> bool:
        consecutive = set(self.steps) <= {1.0} and bool(_COUNTER.fullmatch(self.heading.stem))
        return consecutive or self.heading.alias.lower() == "sequence"  # Rigol's, which may have been thinned

    @property
    def is_sweep(self) -> bool:
        return len(self.steps) > 1 and max(self.steps) - min(self.steps) < 0.01 * abs(self.steps[0])

    def __str__(self) -> str:
        return f"{self.index + 1} ({self.heading.name or (f'starts {self.head[0]:g}' if self.head else 'no numbers')})"


@dataclass(frozen=True)
class Choice:
    t: Column | None
    """None where the rows are numbered by their position alone."""
    y: Column
    sigma: Column | None
    indexed: bool
    """The times come from the start and the increment."""

    @property
    def sigma_may_be_of_t(self) -> bool:
        t, error = self.t, self.sigma
        return bool(t and error and t.index + 1 == error.index < self.y.index and error.words <= _ERROR_WORDS - _OF_Y)


def list_columns(table: Table) -> list[Column]:
    """The columns that hold numbers."""
    rows, numeric = table.head(JUDGED_ROWS), table.layout.numeric
    columns = []
    for index in sorted({*numeric, *(index for index, heading in table.header.items() if heading.name)}):
        cells = [bare(row[index]) for row in rows if index < len(row)]
        head = [number[0] for number in map(any_number, cells) if number]
        column = Column(index, table.header.get(index, Heading()), head)
        # A column such as `1.2 ± 0.1` cannot be read, but must not be passed over for another either.
        unreadable = cells and all(map(_MEASURED.match, cells))
        if index in numeric or (index > numeric[0] and (head or unreadable or _has_later_error_bars(table, column))):
            columns.append(column)
    return columns


def _has_later_error_bars(table: Table, column: Column) -> bool:
    is_named = bool(column.words) and column.words <= _ERROR_WORDS
    return is_named and set(map(kind, set(table.cells(column.index)))) == {Kind.EMPTY, Kind.NUMBER}


def choose(table: Table, columns: list[Column], options: ReadOptions) -> Choice:
    t, y = (_named(table, columns, role, getattr(options, role)) for role in ("t", "y"))
    declined = options.sigma.lower() == "none"
    sigma = None if declined else _named(table, columns, "sigma", options.sigma)
    given = [column.index for column in (t, y, sigma) if column]
    if len(set(given)) < len(given):
        raise _doubt("y", "t, y and sigma must be different columns", columns)
    owners = _error_owners(columns) if max(len(columns), sum(bool(h.name) for h in table.header.values())) > 2 else {}
    free = [column for column in columns if column not in (y, sigma) and column not in owners]
    if t is not None and not t.head and table.has_timebase:
        t = None  # LabVIEW's empty X_Value
    elif t is None and not _has_no_time_column(table, free, columns):
        t = _time_column(table, free, y, columns)
        if y and t.heading.name:  # each channel can have its own times, under the same name
            t = next((other for other in reversed(free) if other.heading == t.heading and other.index < y.index), t)
    signals = _signals([column for column in columns if column not in (t, sigma) and column not in owners], t)
    y = y or _signal_column(table, signals, columns)
    if sigma is None and not declined:
        sigma = _error_column(y, signals, {error: owner for error, owner in owners.items() if error not in (t, y)})
        if sigma:
            _check_error_column(sigma, y)
    indexed = table.has_timebase and (t is None or (t.counts_rows and not find_unit(t.heading.unit)))
    return Choice(t, y, sigma, indexed)


def _doubt(role: str, cause: str, choices: list[Column]) -> InvalidInput:
    listed = ", ".join(map(str, choices[:CHOICES_SHOWN])) + (", …" if len(choices) > CHOICES_SHOWN else "")
    return InvalidInput(f"{role}: {cause}; set {role} to the header or number of one of these columns: {listed}")


def _named(table: Table, columns: list[Column], role: str, wanted: str) -> Column | None:
    wanted = plain(wanted).strip()
    if not wanted:
        return None
    known = {index: Column(index, heading, []) for index, heading in table.header.items() if heading.name}
    known |= {column.index: column for column in columns}
    if wanted.isdecimal():
        matches = [column for index, column in known.items() if index + 1 == int(wanted)]
    else:
        matches = [column for column in known.values() if column.heading.name == wanted] or [
            column
            for column in known.values()
            if wanted.casefold() in map(str.casefold, (column.heading.name, column.heading.stem, column.heading.alias))
        ]
    if len(matches) > 1:
        raise _doubt(role, f"several columns are called {wanted!r}", matches)
    if not matches:
        raise _doubt(role, f"the file has no column {wanted!r} of numbers", columns)
    return matches[0]


def _error_owners(columns: list[Column]) -> dict[Column, Column | None]:
    """The columns of error bars, each with the column that its header ties it to, if any.

    `sigma_z` and `error rate` are signals, since the rest of their name is that of no other column.
    """
    errors = [column for column in columns if column.words & _ERROR_WORDS]
    errors = [column for column in errors if not re.match(r"(?i)err(or)?.signal", column.heading.name)]
    others = sorted((column for column in columns if column not in errors), key=lambda column: len(column.words))
    owners: dict[Column, Column | None] = {}
    for error in errors:
        rest = error.words - _ERROR_WORDS - _FILLERS
        owner = next((column for column in others if rest and rest <= column.words), None)
        if owner or not rest:
            owners[error] = owner
    return owners


def _has_no_time_column(table: Table, free: list[Column], columns: list[Column]) -> bool:
    if not table.has_timebase or any(column.heading.is_time for column in free):
        return False
    if len(columns) == 1 or not free or any(heading.is_time for heading in table.header.values()):
        return True
    first = free[0]
    if first.counts_rows:
        return False
    unit = find_unit(first.heading.unit)
    is_axis = first.is_sweep or (unit.base in ("s", "Hz") if unit else _ordered(first))
    return bool(_CHANNEL.match(first.heading.name)) or not is_axis


def _ordered(column: Column) -> bool:
    return all(step >= 0 for step in column.steps) and any(column.steps)


def _time_column(table: Table, free: list[Column], y: Column | None, columns: list[Column]) -> Column:
    if len(columns) < 2 or not free:
        raise InvalidInput(
            "t: the file has one column of numbers, and no increment for its times; "
            "it needs times and readings, both as numbers (not dates or times of day)"
        )
    if len(free) > 2 - bool(y) and table.header and not free[0].heading.name and free[0].counts_rows:
        free = free[1:]  # the index that pandas writes
    named = [column for column in free if column.heading.is_time]
    if len(named) > 1 and len({column.heading for column in named}) == 1:
        return named[0]
    if len(named) == 1 and free[0].is_sweep and named[0] is not free[0]:
        is_clock = named[0].words & _CLOCK_WORDS and set(free[0].steps) != {1.0}
        after_readings = is_clock and y and free[0].index < y.index < named[0].index
        if after_readings or (len(free) == 2 and not y and not named[0].is_sweep):
            raise _doubt("t", f"column {free[0]} is swept, but column {named[0]} is named like a time", columns)
    if len(named) > 1 and not (len(free) == 2 and not y and free[0].heading.stem.lower() in ("t", "time")):
        raise _doubt("t", "several columns could be the times", named)
    if named:
        return named[0]
    if [column.words for column in free] == [{"y"}, {"x"}]:
        return free[1]
    dated = all(any(map(is_date, row[: free[0].index])) for row in table.head(3))  # one date can be a setting
    clocked = dated or any(heading.is_time for index, heading in table.header.items() if index < columns[0].index)
    if (dated and not table.preamble.found) or (clocked and not _ordered(free[0])):
        raise _doubt("t", "dates and times of day are not read, so the times must be numbers", columns)
    if len(free) == 2 and not y and free[1].is_sweep and not free[0].is_sweep and free[0].words != {"x"}:
        raise _doubt("t", f"the times usually come first, but it is column {free[1]} that is swept", columns)
    if table.header and len(free) > 2 and free[0].counts_rows and not table.has_timebase and free[0].words != {"x"}:
        raise _doubt("t", "no header says which column holds the times", columns)
    return free[0]


def _signals(others: list[Column], t: Column | None) -> list[Column]:
    """Without row numbers, fitted values and the times of other channels, unless nothing else is left."""
    return [
        column
        for column in others
        if not (column.counts_rows and (column.heading.name or (t and t.heading.name)))
        and not _DERIVED.fullmatch(column.heading.stem)
        and not (t and t.heading.name and column.heading == t.heading)
    ] or others


def _signal_column(table: Table, signals: list[Column], columns: list[Column]) -> Column:
    if fitted := re.search(r"(?im)^(AREA|INTENSITY) fit", table.preamble.text):  # TopSpin says which it used
        wanted = "integral" if fitted[1].upper() == "AREA" else "intensity"
        signals = [column for column in signals if column.words == {wanted}] or signals
    if len(signals) != 1:
        cause = "several columns could be the readings (a column of error bars is named with sigma)"
        raise _doubt("y", cause if signals else "no column is left for the readings", signals or columns)
    return signals[0]


def _error_column(y: Column, signals: list[Column], owners: dict[Column, Column | None]) -> Column | None:
    own = [error for error, owner in owners.items() if owner is y]
    loose = [error for error, owner in owners.items() if owner is None]
    unserved = [signal for signal in signals if signal not in owners.values()]
    if not own and y in unserved:
        if len(unserved) == 1:
            own = loose
        elif len(unserved) == len(loose):
            own = [loose[unserved.index(y)]]
        elif y is unserved[0]:
            own = [error for error in loose if error.index == y.index + 1]
    if len(own) > 1:
        raise _doubt("sigma", "several columns could be the error bars (sigma=none uses none)", own)
    return own[0] if own else None


def _check_error_column(error: Column, y: Column) -> None:
    """A header can say `error` and still not mean one standard deviation of the readings."""
    own, readings = (f"{column.heading.name} {column.heading.unit}".lower() for column in (error, y))
    if any(word not in readings for word in _NOT_ONE_SD.findall(own)):
        raise InvalidInput(
            f"sigma: column {error} does not look like one standard deviation in the unit of the readings; "
            f"set sigma=none, or sigma={error.index + 1} to use it as it is"
        )
