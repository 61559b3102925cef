"""What an even sweep and the best design would have reached, if a live session's estimate is the truth."""

import math
from typing import Protocol

import numpy as np

from nextsample.advice import Output
from nextsample.arrays import Array
from nextsample.design.plans.assumed import Signals
from nextsample.design.plans.continuous import limit
from nextsample.design.plans.criterion import LARGEST_FACTOR, Criterion, Support
from nextsample.design.plans.even import sweep
from nextsample.models import Model
from nextsample.settings import Problem

POINTS = 40
MOST_SWEEP_TIMES = 2_000
# Finer than a plot can show.
TOLERANCE = 3e-3


class Fit(Protocol):
    @property
    def model(self) -> Model: ...
    @property
    def best(self) -> tuple[Array, Array] | None: ...
    @property
    def sigma(self) -> float | None: ...


class Savings(Output):
    samples: list[int]
    even: dict[str, list[float | None]]
    """The sd of each parameter, at each of `samples`."""
    best: dict[str, list[float | None]]
    per_cost: bool
    """The curves are for what the session had spent by then, not for as many samples."""
    factor: float | None
    """An even sweep needs this many times the cost of the times that were measured."""
    efficiency: float | None
    """The share of the best design's information for its cost that the measured times give."""


def savings(settings: Problem, fit: Fit, t: Array) -> Savings | None:
    """`t` holds the times of the samples in the fit, in order of arrival.

    None before there is a fit, or if no design could determine the targets of the fitted signal.
    """
    if fit.best is None or fit.sigma is None or not len(t):
        return None
    signal, sigma = Signals.at(fit.model, fit.best), fit.sigma
    criterion = Criterion(settings, signal)
    if criterion.unseen():
        return None
    ideal = limit(criterion, TOLERANCE)
    samples = np.unique(np.geomspace(1, len(t), POINTS).round().astype(int))
    # A sample from before the window must not earn time back.
    spent = np.cumsum(criterion.price(np.maximum(t, settings.time.min)))[samples - 1]
    mean_price = criterion.price(np.array([settings.time.min, settings.time.max])).mean()
    sweeps = [sweep(settings.time, max(round(cost / mean_price), 1), MOST_SWEEP_TIMES) for cost in spent]

    def curves(designs: list[Support]) -> dict[str, list[float | None]]:
        sds = [signal.sd(*criterion.costing(design, cost), sigma) for design, cost in zip(designs, spent, strict=True)]
        return {name: [sd[name] for sd in sds] for name in sds[0]}

    even, measured = curves(sweeps), Support.of(t)
    own = criterion.information(measured) - math.log(spent[-1])
    lead = own - criterion.value(sweeps[-1])
    comparable = abs(lead) < math.log(LARGEST_FACTOR) and all(even[name][-1] for name in criterion.targets)
    return Savings(
        samples=samples.tolist(),
        even=even,
        best=curves([ideal.design] * len(samples)),
        per_cost=settings.cost is not None,
        factor=math.exp(lead) if comparable else None,
        efficiency=math.exp(min(own - criterion.value(ideal.design), 0)) if criterion.resolved else None,
    )
