"""A belief in the user's names and units."""

import math

import numpy as np
from scipy import special

from nextsample.advice import Caution, Correlation, Estimate, Posterior
from nextsample.arrays import Array, finite
from nextsample.inference.belief import Belief
from nextsample.inference.cloud import Cloud
from nextsample.models import Model

NORMAL_QUANTILE = 1.959963984540054
TAIL = 0.025
GAUSSIAN_ENTROPY = (1 + math.log(2 * math.pi)) / 2


def blank_posterior(model: Model, n: int, sigma: float | None, warnings: list[Caution]) -> Posterior:
    """Before there is a fit."""
    parameters = {}
    for name, role in model.roles.items():
        value = model.fixed.get(name)
        parameters[name] = Estimate(value=value, sd=None if value is None else 0.0, low=value, high=value, role=role)
    return Posterior(
        n=n,
        status="starting",
        sigma=sigma,
        reduced_chi2=None,
        entropy=None,
        parameters=parameters,
        correlation=Correlation(names=list(model.names), matrix=[[None] * model.p] * model.p),
        warnings=warnings,
    )


def summarise(belief: Belief) -> Posterior:
    marginal, mode, cloud = belief.marginal, belief.reported, belief.cloud
    model, units = marginal.model, marginal.units
    x = marginal.in_user_units(np.concatenate((mode.a, mode.z)))
    factor = mode.factor.copy()
    factor[: model.m] *= units.scale
    value = model.report(x)
    deviations = model.report_slopes(x) @ factor
    sd = np.hypot.reduce(deviations, axis=1, initial=0.0)  # squares would overflow for readings near 1e300

    if cloud is None:
        reach = NORMAL_QUANTILE if marginal.noise_known else float(special.stdtrit(marginal.dof, 1 - TAIL))
        # Each interval is symmetric in (a, z), and so follows the curvature of the quantity reported.
        directions = reach * factor @ (deviations.T / np.where(sd > 0, sd, 1.0))
        ends = model.report(x[:, None] + np.concatenate((-directions, directions), axis=1))
        low, high = ends.diagonal().copy(), ends.diagonal(len(sd)).copy()
        for i in model.phases:
            low[i], high[i] = value[i] - min(reach * sd[i], math.pi), value[i] + min(reach * sd[i], math.pi)
    else:
        draws = _draws(belief, cloud, value)
        ordered = np.sort(draws)
        cut = int(TAIL * draws.shape[1])
        low, high = ordered[:, cut], ordered[:, -1 - cut]
        if not belief.least_squares:
            deviations = (draws - (draws / draws.shape[1]).sum(1, keepdims=True)) / math.sqrt(draws.shape[1])
            size = np.abs(deviations).max(1, keepdims=True)
            sd = size[:, 0] * np.sqrt(((deviations / np.where(size > 0, size, 1.0)) ** 2).sum(1))
    for i, middle in model.phases.items():
        turns = 2 * math.pi * np.rint((value[i] - middle) / (2 * math.pi))
        value[i], low[i], high[i] = value[i] - turns, low[i] - turns, high[i] - turns

    parameters = {
        name: {
            "value": finite(v),
            "sd": finite(s),
            "low": finite(min(a, b, v)),
            "high": finite(max(b, a, v)),
            "role": role,
        }
        if math.isfinite(v)
        else {"value": None, "sd": None, "low": None, "high": None, "role": role}
        for (name, role), v, s, a, b in zip(
            model.roles.items(), value.tolist(), sd.tolist(), low.tolist(), high.tolist(), strict=True
        )
    }
    for name, fixed in model.fixed.items():
        parameters[name] |= {"value": fixed, "sd": 0.0, "low": fixed, "high": fixed}
    unit_deviations = deviations[model.reported_axes] / sd[model.reported_axes, None]
    correlation = unit_deviations @ unit_deviations.T
    matrix = [[max(min(c, 1.0), -1.0) if math.isfinite(c) else None for c in row] for row in correlation.tolist()]
    for j, row in enumerate(matrix):
        row[j] = 1.0
    return Posterior.model_validate(
        {
            "n": belief.n,
            "status": "searching" if cloud else "resolved",
            "sigma": finite(units.sigma if marginal.noise_known else mode.sigma * units.scale),
            "reduced_chi2": finite(mode.rss / marginal.sigma**2 / marginal.dof) if marginal.noise_known else None,
            "entropy": finite(_entropy(belief)),
            "parameters": parameters,
            "correlation": {"names": model.names, "matrix": matrix},
            "warnings": belief.warnings,
        }
    )


def _draws(belief: Belief, cloud: Cloud, value: Array) -> Array:
    """Of every reported quantity, from the whole posterior. A phase is taken within half a turn of its `value`."""
    model, size = belief.marginal.model, len(cloud.weights)
    chosen = cloud.representatives(size if size > 2000 else 512)
    normal = np.random.default_rng(0).standard_normal((model.m, len(chosen)))
    x = np.concatenate((cloud.fits.take(chosen).amplitudes(normal), cloud.points.z[:, chosen]))
    draws = model.report(belief.marginal.in_user_units(x))
    for i in model.phases:
        draws[i] = value[i] + (draws[i] - value[i] + math.pi) % (2 * math.pi) - math.pi
    return draws


def _entropy(belief: Belief) -> float:
    """That of z, plus the mean of ln |dθ/dz|. For a cloud, E[F] + ln ∫exp(−F), but no more than a Gaussian's."""
    model, mode, cloud = belief.marginal.model, belief.reported, belief.cloud
    if cloud is None or belief.least_squares:
        z, entropy = mode.z, float(np.log(mode.factor.diagonal()[model.m :]).sum()) + model.p * GAUSSIAN_ENTROPY
    else:
        chosen = cloud.representatives(256)
        points = cloud.points.z[:, chosen]
        z = points.mean(1)
        points -= z[:, None]
        gaussian = np.linalg.slogdet(points @ points.T / len(chosen))[1] / 2 + model.p * GAUSSIAN_ENTROPY
        entropy = min(float(cloud.fits.energy[chosen].mean()) + cloud.log_mass, float(gaussian))
    for axis, mean in zip(model.space.axes, z.tolist(), strict=True):
        entropy += math.log(axis.length) + (axis.origin + axis.length * mean if axis.log else 0.0)
    return entropy
