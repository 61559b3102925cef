"""The simulated measurements that the benchmarks run, with new true values for each run."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

Values = dict[str, float]


@dataclass(frozen=True)
class Case:
    settings: dict[str, Any]
    draw: Callable[[np.random.Generator], Values]
    sigma: float
    samples: int


def _scale(rng: np.random.Generator, low: float, high: float) -> float:
    return low * (high / low) ** rng.random()


def _tone(rng: np.random.Generator, suffix: str, band: tuple[float, float], lifetime: float, height: float) -> Values:
    values = {
        "frequency": rng.uniform(*band),
        "phase": rng.uniform(0, math.tau),
        "lifetime": lifetime,
        "amplitude": height,
    }
    return {name + suffix: value for name, value in values.items()}


_FIVE_LIFETIMES = {"min": 0, "max": 5}
_LIFETIME = {"min": 0.1, "max": 10}

CASES = {
    "decay": Case(
        {
            "model": {"kind": "exponential", "offset": False},
            "time": _FIVE_LIFETIMES,
            "sigma": 0.2,
            "priors": {"lifetime": _LIFETIME},
        },
        lambda rng: {"lifetime": 1.0, "amplitude": 1.0},
        sigma=0.2,
        samples=100,
    ),
    "ring": Case(
        {
            "model": {"kind": "damped_sinusoid", "offset": False},
            "time": _FIVE_LIFETIMES,
            "sigma": 0.2,
            "priors": {"lifetime": _LIFETIME, "frequency": {"min": 0.16, "max": 9.5}},
        },
        lambda rng: _tone(rng, "", (1.1, 8), 1.0, 1.0),
        sigma=0.2,
        samples=100,
    ),
    "t1": Case(
        {"model": "exponential", "time": {"min": 0, "max": 0.01}},
        lambda rng: {"lifetime": _scale(rng, 2e-5, 2e-3), "amplitude": 0.15, "offset": 1.0},
        sigma=0.015,
        samples=100,
    ),
    "ramsey": Case(
        {
            "model": "damped_sinusoid",
            "time": {"min": 16e-9, "max": 20e-6, "step": 16e-9},
            "priors": {"frequency": {"min": 0, "max": 5e6}},
        },
        lambda rng: _tone(rng, "", (0.3e6, 4e6), _scale(rng, 1.5e-6, 8e-6), 0.4) | {"offset": 0.5},
        sigma=0.08,
        samples=150,
    ),
    "two-tones": Case(
        {
            "model": {"kind": "damped_sinusoid", "components": 2},
            "time": _FIVE_LIFETIMES,
            "priors": {"lifetime": _LIFETIME, "frequency": {"min": 0, "max": 10}},
        },
        lambda rng: (
            _tone(rng, "_1", (1, 4), rng.uniform(0.7, 1.5), 1.0)
            | _tone(rng, "_2", (5, 9), rng.uniform(0.7, 1.5), 0.7)
            | {"offset": 0.3}
        ),
        sigma=0.1,
        samples=200,
    ),
}
