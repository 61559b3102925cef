"""What a user can say about a file, and what they are told about how it was read."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from nextsample.advice import Output
from nextsample.validation import Input, Label, Number

# Forms and crude clients send an empty value for an option that is left out.
_BLANK_IS_NONE = BeforeValidator(lambda value: None if value == "" else value)


class ReadOptions(Input):
    """Only needed where the file itself leaves a doubt."""

    t: Label = ""
    """The column of times, by header or by number from 1."""
    y: Label = ""
    """The column of readings."""
    sigma: Label = ""
    """The column of error bars, or `none` to use none."""
    t_min: Annotated[Number | None, _BLANK_IS_NONE] = None
    """Leave out rows before this time, in the session's unit."""
    t_max: Annotated[Number | None, _BLANK_IS_NONE] = None
    """Leave out rows after this time."""
    t_unit: Label = ""
    """The unit of the file's times, where it states none or a wrong one."""
    decimal: Annotated[Literal["point", "comma"] | None, _BLANK_IS_NONE] = None
    """The decimal mark."""
    table: Label = ""
    """Which of several tables or sheets: its number from 1, a sheet's name, or `all`."""
    encoding: Label = ""
    """The encoding of a text file, such as `cp1251`."""

    @model_validator(mode="after")
    def _range_in_order(self) -> Self:
        if self.t_min is not None and self.t_max is not None and self.t_max < self.t_min:
            raise ValueError(f"t_max ({self.t_max:g}) is below t_min ({self.t_min:g}); swap them")
        return self


class FileColumn(Output):
    number: int | None = Field(examples=[1])
    """From 1, as a spreadsheet counts. Null for times made from a start and an increment."""
    name: str = Field(examples=["tau (µs)"])
    """Empty where the file has no header."""
    unit: str = Field(examples=["µs"])
    """Empty where the file states none."""


class UsedColumn(FileColumn):
    converted_to: str | None = Field(examples=["s"])
    """Null where the numbers were kept in the file's unit."""


class SkippedLine(Output):
    line: int = Field(examples=[17])
    """From 1, as an editor or a spreadsheet counts."""
    reason: str = Field(examples=["empty"])
    """`empty`, `not a number` (NaN, an overflow), `text`, `excluded` or `outside the table`."""


class FileReport(Output):
    """How a file was read."""

    format: str = Field(examples=["utf-8 text, split by commas"])
    decimal: str = Field(examples=["point"])
    t: UsedColumn
    y: UsedColumn
    sigma: UsedColumn | None
    rows: int = Field(examples=[61])
    """Rows that became samples."""
    cut: int = Field(examples=[0])
    """Rows outside `t_min` and `t_max`."""
    skipped: list[SkippedLine]
    """The first 1,000 of them."""
    skipped_count: int = Field(examples=[1])
    notes: list[str] = Field(examples=[[]])
    """What was assumed, or left unused."""


class Points(Output):
    t: list[float]
    y: list[float]
    sigma: list[float | None] | None


class Extent(Output):
    """What a file's times suggest for a new session."""

    min: float = Field(examples=[0.0])
    max: float = Field(examples=[0.01])
    unit: str = Field(examples=["s"])
    max_frequency: float | None = Field(examples=[3000.0])
    """The Nyquist frequency of the usual spacing. Null where all times are the same."""


class Preview(Output):
    """What an import would read. Where it would refuse, `problem` says why and the choices are still listed."""

    problem: str | None = Field(examples=[None])
    tables: list[str] = Field(examples=[["lines 2 to 63"]])
    """The choices for `table`, which counts from 1."""
    columns: list[FileColumn]
    """The choices for `t`, `y` and `sigma`."""
    head: list[list[str]] = Field(examples=[[["0.0", "1.45"]]])
    """The first rows of those columns, as written."""
    read: FileReport | None = None
    points: Points | None = None
    """At most 2,000 of the samples, evenly picked."""
    time: Extent | None = None
