"""What an even sweep and the best design would have reached, if a live session's estimate is the truth."""

import math
from functools import partial
from typing import Protocol

import numpy as np
from scipy import optimize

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
    samples = np.unique(np.geomspace(1, len(t), POINTS).round().astype(int))
    # A sample from before the window must not earn time back.
    spent = np.cumsum(criterion.price(np.maximum(t, settings.time.min)))[samples - 1]
    mean_price = criterion.price(np.array([settings.time.min, settings.time.max])).mean()
    sweeps = [sweep(settings.time, max(round(cost / mean_price), 1), MOST_SWEEP_TIMES) for cost in spent]
    reached = criterion.posterior_information(Support.of(t), sigma)

    def sd(design: Support, cost: float) -> dict[str, float | None]:
        return signal.sd(*criterion.costing(design, cost), sigma, with_priors=True)

    def curves(designs: list[Support]) -> dict[str, list[float | None]]:
        sds = list(map(sd, designs, spent))
        return {name: [each[name] for each in sds] for name in sds[0]}

    def lead(design: Support, log_factor: float = 0.0) -> float:
        """Over the measured times, for this multiple of their cost."""
        cost = spent[-1] * math.exp(log_factor)
        return criterion.posterior_information(criterion.costing(design, cost), sigma) - reached

    def factor(design: Support) -> float | None:
        """The multiple at which it draws level. A prior does not grow with the cost, so this needs a search."""
        reach = math.log(LARGEST_FACTOR)
        if not lead(design, -reach) < 0 < lead(design, reach):
            return None
        return math.exp(optimize.brentq(partial(lead, design), -reach, reach, xtol=1e-9))

    ideal = limit(criterion, TOLERANCE).design
    if known := _known(fit.model, settings, sd(ideal, spent[-1])):
        ideal = max(ideal, limit(Criterion(settings, signal, known), TOLERANCE).design, key=lead)
    even, share = curves(sweeps), factor(ideal) or float(lead(ideal) < 0)
    return Savings(
        samples=samples.tolist(),
        even=even,
        best=curves([ideal] * len(samples)),
        per_cost=settings.cost is not None,
        factor=factor(sweeps[-1]) if all(even[name][-1] for name in criterion.targets) else None,
        efficiency=min(share, 1.0) if criterion.resolved else None,
    )


def _known(model: Model, settings: Problem, sd: dict[str, float | None]) -> list[int]:
    """The places in x, other than the targets', about which a normal prior says more than the samples."""
    targets = model.targets(settings.target)
    return [
        place
        for place, axis in enumerate(model.space.axes, model.m)
        if place not in targets and axis.sd and (sd[axis.name] or math.inf) > axis.sd / math.sqrt(2)
    ]
