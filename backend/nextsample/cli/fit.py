"""`nextsample fit`: one file to its result, with no server."""

import json
import math
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nextsample.cli import problem
from nextsample.errors import InvalidInput

if TYPE_CHECKING:
    from nextsample.advice import Advice, Estimate
    from nextsample.files import FileReport, Reading
    from nextsample.settings import Settings

SKIPPED_SHOWN = 20
_FILE = "Reading the file"


def _reading(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel=_FILE, show_default=False)


def fit(
    file: Annotated[Path, typer.Argument(help="A text file or an xlsx workbook; - for standard input.")],
    model: problem.Kind = None,
    formula: problem.Formula = None,
    offset: problem.Offset = None,
    components: problem.Components = None,
    shared: problem.Shared = None,
    prior: problem.Priors = None,
    posterior: Annotated[str, typer.Option(help="marginal, or asymptotic for plain least squares.")] = "marginal",
    scale_errors: Annotated[bool, typer.Option("--scale-errors", help="Take the error bars as relative.")] = False,
    unit: Annotated[str, typer.Option(help="Convert the times to this unit.")] = "",
    as_json: Annotated[bool, typer.Option("--json", help="Print what an import replies, as JSON.")] = False,
    t: Annotated[str, _reading("The column of times, by header or by number from 1.")] = "",
    y: Annotated[str, _reading("The column of readings.")] = "",
    sigma: Annotated[str, _reading("The column of error bars, or none.")] = "",
    t_min: Annotated[float | None, _reading("Leave out rows before this time.")] = None,
    t_max: Annotated[float | None, _reading("Leave out rows after this time.")] = None,
    t_unit: Annotated[str, _reading("The unit of the file's times, where it states none.")] = "",
    decimal: Annotated[str, _reading("The decimal mark: point or comma.")] = "",
    table: Annotated[str, _reading("Which of several tables or sheets: a number, a sheet's name, or all.")] = "",
    encoding: Annotated[str, _reading("The encoding of a text file, such as cp1251.")] = "",
) -> None:
    """Fit a measured file. The window and the highest frequency come from its times."""
    from nextsample.files import ReadOptions, Target, read_file
    from nextsample.sampler import Sampler
    from nextsample.validation import parse

    if not model and not formula:
        raise InvalidInput("model: is required; add --model exponential, or --formula")
    shape = {"formula": formula, "offset": offset, "shared": shared or []}
    given: dict[str, Any] = {
        "model": shape | {"kind": model or "formula", "components": 1 if components is None else components},
        "priors": problem.priors(prior),
        "posterior": posterior,
        "scale_errors": scale_errors,
    }
    columns = {"t": t, "y": y, "sigma": sigma, "t_min": t_min, "t_max": t_max, "t_unit": t_unit}
    options = parse(ReadOptions, columns | {"decimal": decimal, "table": table, "encoding": encoding})
    reading = read_file(_content(file), options, Target(t_unit=unit))
    settings = _settings(given, reading)
    advice = Sampler(**settings.model_dump()).tell(reading.t, reading.y, reading.sigma)
    if as_json:
        typer.echo(json.dumps(advice.model_dump(mode="json") | {"read": reading.report.model_dump()}, indent=2))
    else:
        _print([*_how_it_was_read(reading.report), "", *_result(advice, settings)])


def _content(file: Path) -> bytes:
    from nextsample.files import MAX_FILE_BYTES

    try:
        with nullcontext(sys.stdin.buffer) if str(file) == "-" else file.open("rb") as stream:
            return stream.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InvalidInput(f"file: cannot open {str(file)!r} ({error.strerror}); check its path") from None


def _settings(given: dict[str, Any], reading: "Reading") -> "Settings":
    from nextsample.models.catalogue import KINDS
    from nextsample.settings import Settings
    from nextsample.validation import parse

    extent, kind = reading.extent, KINDS.get(given["model"]["kind"])
    if extent.max_frequency is None:
        raise InvalidInput(f"t: every row is at {extent.min:g}, so nothing can be fitted; choose another column")
    highest = {"frequency": {"min": 0, "max": extent.max_frequency}} if kind and kind.oscillates else {}
    window = {"min": extent.min, "max": extent.max, "unit": extent.unit}
    return parse(Settings, given | {"time": window, "priors": highest | given["priors"]})


def _how_it_was_read(report: "FileReport") -> list[str]:
    lines = [f"Read {report.rows:,} rows ({report.format}, decimal {report.decimal})."]
    for role, column in (("t", report.t), ("y", report.y), ("sigma", report.sigma)):
        if column:
            source = f"column {column.number}" if column.number else "start and increment"
            converted = column.converted_to and f"converted to {column.converted_to}"
            parts = (source, column.name and repr(column.name), column.unit and f"in {column.unit}", converted)
            lines.append(f"  {role}: {', '.join(filter(None, parts))}")
    if report.cut:
        lines.append(f"  Outside the range of times: {report.cut:,} rows.")
    if report.skipped:
        shown = ", ".join(f"{entry.line} ({entry.reason})" for entry in report.skipped[:SKIPPED_SHOWN])
        more = report.skipped_count - SKIPPED_SHOWN
        lines.append(f"  Lines skipped: {shown}" + (f" and {more:,} more." if more > 0 else "."))
    return lines + [f"  {note}" for note in report.notes]


def _result(advice: "Advice", settings: "Settings") -> list[str]:
    posterior, unit = advice.posterior, settings.time.unit
    cycles = f", and frequencies are cycles per {unit}" if "frequency" in " ".join(posterior.parameters) else ""
    lines = [f"Status: {posterior.status}." + (f" The unit of t is {unit}{cycles}." if unit else "")]
    width = max(map(len, posterior.parameters), default=0)
    lines += [f"  {name:<{width}} = {_estimate(estimate)}" for name, estimate in posterior.parameters.items()]
    if posterior.sigma is not None:
        chi2 = "estimated" if posterior.reduced_chi2 is None else f"reduced chi-square {posterior.reduced_chi2:.3g}"
        lines.append(f"Noise: {posterior.sigma:.3g} ({chi2}).")
    lines += [f"Warning ({warning.code}): {warning.message}" for warning in posterior.warnings]
    return [*lines, f"Best time to measure next: {advice.t:.6g} {unit}".strip()]


def _estimate(estimate: "Estimate") -> str:
    value, sd, low, high = estimate.value, estimate.sd, estimate.low, estimate.high
    if value is None or not sd or low is None or high is None:
        return "unknown" if value is None else f"{value:.6g}"
    digits = min(17, max(2, 2 + math.floor(math.log10(abs(value) or sd)) - math.floor(math.log10(sd))))
    return f"{value:.{digits}g} +/- {sd:.2g}   (95 %: {low:.{digits}g} to {high:.{digits}g})"


def _print(lines: list[str]) -> None:
    """A header can hold control codes, and letters that the console's code page lacks."""
    encoding = sys.stdout.encoding or "utf-8"
    for line in lines:
        printable = "".join(letter if letter.isprintable() else "?" for letter in line)
        typer.echo(printable.encode(encoding, "replace").decode(encoding))
