"""The names and units of a table's columns, from the lines above it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

from nextsample.files.layout import COMMENT, SPACES, Layout, split
from nextsample.files.numbers import Kind, bare, kind
from nextsample.files.units import find_unit, split_unit

# Origin writes names, units and comments; QCoDeS writes names, labels and a count.
HEADER_LINES = 4
MAX_NAME_LENGTH = 200

_TIME_WORDS = re.compile(
    r"^(?:t|x.?value|x.?axis|seconds?|controlled variable)$|(?<![^\W\d_])"
    r"(?:times?|tau|τ|delays?|elapsed|wait|zeit|temps|tiempo|tempo|tijd|czas|время|时间|時間)(?![^\W\d_])"
)
_UNIT_WORDS = re.compile(r"(?i)|-+|1|sequence|value|none|[(\[].*[)\]]|\S+/\S+")
_END_OF_SETTINGS = re.compile(r"(?i)\W*(?:(?:waveform )?data|end.of.header)\W*")
# A name can be just a unit, as in `Second,Volt`. These are more likely the names of quantities.
_NOT_UNITS = {"amp", "t", "a", "k", "m", "d", "h", "w"}
_RULER = re.compile(r"[-=_*~+|#%\s\0,;:]*")


@dataclass(frozen=True)
class Heading:
    name: str = ""
    unit: str = ""
    alias: str = ""

    @property
    def stem(self) -> str:
        return split_unit(self.name)[0]

    @property
    def is_time(self) -> bool:
        unit = find_unit(self.unit)
        if self.stem in ("t", "T") and unit and unit.base != "s":
            return False  # a temperature
        return bool(_TIME_WORDS.search(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", self.stem).lower()))


Header = dict[int, Heading]


def is_telling(header: Header) -> bool:
    """Whether it names a time or a unit, which a title or a remark with the right count of words would not."""
    return any(heading.is_time or find_unit(heading.unit) for heading in header.values())


def find_header(above: list[str], layout: Layout, width: int) -> Header:
    """`width` is the count of cells in a row of the table."""
    lines = [line for line in above if not _RULER.fullmatch(line)][-HEADER_LINES:]
    lines = list(takewhile(lambda line: not _END_OF_SETTINGS.fullmatch(line), reversed(lines)))[::-1]
    rows = [(line, _cells(line, layout, width)) for line in lines]
    headers: list[Header] = []
    for index, (line, cells) in enumerate(rows):
        below = rows[index + 1][1] if index + 1 < len(rows) else []
        if _are_names(cells, layout, numbers_allowed=_are_units(below, layout)):
            if _are_units(below, layout) and not _are_units(cells, layout) and _go_together(cells, below, layout):
                return _with_units(cells, below)
            header = _with_units(cells, [])
            if headers and line.count('"') > 1 and COMMENT.match(line):  # QCoDeS: labels below the names
                names = headers.pop()
                header = {i: Heading(h.name, h.unit, names.get(i, h).name) for i, h in header.items()}
            headers.append(header)
    return next((header for header in reversed(headers) if is_telling(header)), headers[-1] if headers else {})


def _cells(line: str, layout: Layout, width: int) -> list[str]:
    commented = COMMENT.match(line)
    splits = list(_splits(line, layout, commented.end() if commented else 0))
    cells = next((cells for cells in splits if len(cells) == width), splits[0] if layout.separator != SPACES else [])
    return [bare(cell)[:MAX_NAME_LENGTH] for cell in cells]


def _splits(line: str, layout: Layout, start: int) -> Iterator[list[str]]:
    """A header that was typed by hand need not be split as its table is."""
    text = line[start:]
    if layout.separator != SPACES:
        yield (cells := split(text, layout.separator))
        if len(cells) > 1:
            return
    if start or layout.separator == SPACES:
        text = re.sub(r"(?i)^\s*(?:columns?|fields|data):", "", text).strip()
        for gap in (r"\t+", r"\s*[,;|]\s*", r"\s{2,}(?![(\[])", r"\s+(?!\s*[(\[/]|in\s)(?<![/\s]\s)(?<!\sin\s)"):
            yield re.split(gap, text)
        yield split(text, SPACES)
        yield re.split(r"(?<=[)\]])\s+", text)
        yield split(line, SPACES)  # `#` as the name of a column of row numbers


def _at(cells: list[str], layout: Layout) -> list[str]:
    return [cells[column] if column < len(cells) else "" for column in layout.numeric]


def _are_names(cells: list[str], layout: Layout, numbers_allowed: bool) -> bool:
    kinds = [kind(cell) for cell in _at(cells, layout)]
    if Kind.NUMBER in kinds and not (kinds[0] is Kind.TEXT and (numbers_allowed or Heading(cells[0]).is_time)):
        return False
    named = len(kinds) - kinds.count(Kind.EMPTY)
    return Kind.TEXT in kinds and (named >= min(2, len(kinds)) or (numbers_allowed and len(cells) > 1))


def _are_units(cells: list[str], layout: Layout) -> bool:
    texts = _at(cells, layout)
    units = [find_unit(text.strip("()[]")) for text in texts]
    if any(unit and unit.base == "s" for unit in units[:1]) or any(text[:1] in ("(", "[") for text in texts):
        return not any(Heading(text).is_time and not unit for text, unit in zip(texts, units, strict=True))
    return any(units) and all(unit or _UNIT_WORDS.fullmatch(text) for text, unit in zip(texts, units, strict=True))


def _go_together(names: list[str], units: list[str], layout: Layout) -> bool:
    """`Second,Volt` is a whole header too, so the line above it may be just the last of the settings."""
    first = _at(names, layout)[0]
    return _at(units, layout)[0].lower() != "second" or first.lower() in ("", "x", "source") or Heading(first).is_time


def _with_units(names: list[str], units: list[str]) -> Header:
    header = {}
    for column in range(len(names)):
        name, below = names[column], units[column] if column < len(units) else ""
        if below.lower() == "second" and not Heading(name).is_time:
            name = below
        text = below.strip("()[] ")
        known = find_unit(text or (name.strip("()[]") if name.lower() not in _NOT_UNITS else ""))
        stated = "" if text.lower() in ("sequence", "value", "none", "-") or kind(text) is Kind.NUMBER else text
        header[column] = Heading(name, known.symbol if known else stated or split_unit(name)[1], text)
    return header
