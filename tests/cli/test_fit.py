import json

import numpy as np
import pytest
from typer.testing import CliRunner

from nextsample.cli import app
from nextsample.errors import InvalidInput

T = np.arange(400) * 0.5
NOISE = np.random.default_rng(4).normal(0, 0.02, len(T))


@pytest.fixture
def fit(tmp_path):
    def run(y, *flags, header="τ (µs),y", charset="utf-8"):
        path = tmp_path / "record.csv"
        np.savetxt(path, np.c_[T, y + NOISE], delimiter=",", header=header, comments="", encoding="utf-8")
        return CliRunner(charset=charset).invoke(app, ["fit", str(path), *flags], catch_exceptions=False).stdout

    return run


def value(printed, name):
    return json.loads(printed)["posterior"]["parameters"][name]["value"]


def test_the_highest_frequency_comes_from_the_times(fit):
    """180 cycles in the window, far above a session's default."""
    printed = fit(np.cos(2 * np.pi * 0.9 * T) * np.exp(-T / 80), "--model", "damped_sinusoid", "--json")
    assert value(printed, "frequency") == pytest.approx(0.9, abs=1e-4)
    assert json.loads(printed)["read"]["t"]["unit"] == "µs"


def test_a_formula_with_priors_in_another_unit(fit):
    flags = ["--formula", "M*(1 - k*exp(-t/T1))", "--prior", "T1=0.001:1", "--prior", "k=2", "--unit", "ms"]
    printed = fit(1 - 2 * np.exp(-T / 40), *flags, "--t-min", "0.01", "--json")
    assert value(printed, "T1") == pytest.approx(0.04, rel=0.02)
    assert json.loads(printed)["posterior"]["n"] == 380


def test_the_summary_prints_on_a_console_without_greek_letters(fit):
    printed = fit(np.exp(-T / 40) + 0.2 * np.sin(T / 5), "--model", "exponential", charset="cp1252")
    for part in ("Read 400 rows", "t: column 1, '? (µs)', in µs", "lifetime", "+/-", "Warning (poor_fit)"):
        assert part in printed


@pytest.mark.parametrize(
    ("flags", "field"),
    [
        ([], "model"),
        (["--model", "exponential", "--prior", "lifetime"], "--prior"),
        (["--model", "exponential", "--decimal", "dot"], "decimal"),
        (["--model", "exponential", "--t-max", "0"], "t"),
    ],
)
def test_refusals(fit, flags, field):
    with pytest.raises(InvalidInput, match=f"^{field}: "):
        fit(T, *flags)


def test_a_missing_file(tmp_path):
    result = CliRunner().invoke(app, ["fit", str(tmp_path / "none.csv"), "--model", "exponential"])
    assert str(result.exception).startswith("file: cannot open")
