"""The information that one more sample would give about the targets, in nats, for each of a set of times.

Both kinds of outlook can also count a time as taken before its reading is known, which is how a batch is chosen.
"""

import math

import numpy as np

from nextsample.arrays import Array
from nextsample.inference.cloud import Cloud
from nextsample.inference.linalg import inverse_root
from nextsample.inference.marginal import Marginal
from nextsample.inference.mode import Mode

# Points of a cloud that stand for it. More would hardly change which time wins.
REPRESENTATIVES = 96
# The best times for a target depend on the other parameters, so until these are resolved they count for something.
NUISANCE_WORTH = 0.3


def _shrinkage(square: Array) -> Array:
    """β such that I − β v vᵀ is the root of (I + v vᵀ)⁻¹, given vᵀv."""
    root = np.sqrt(1 + square)
    return np.asarray(1 / (root * (root + 1)))


class GaussianOutlook:
    """For one Gaussian mode. With the covariance L Lᵀ and w = Lᵀ∇f(t)/σ, and w∥ its part that the targets see,

        gain(t) = −½ ln(1 − |w∥|² / (1 + |w|²))

    When all non-linear parameters are targets, this is the paper's ½ ln(1 + vᵀH₀⁻¹v).
    """

    def __init__(self, marginal: Marginal, mode: Mode, targets: list[int], rows: Array) -> None:
        """`rows` are the model's expansion at the mode, over the times."""
        model, m = marginal.model, marginal.model.m
        mixing = model.slope_mixing(mode.a, 1 / marginal.units.scale)
        self.w = (np.concatenate((mode.factor[:m], mixing.dot(mode.factor[m:]))).T / mode.sigma).dot(rows[:-1])
        self._targets = mode.factor.take(targets, axis=0)

    def gain(self) -> Array:
        seen = inverse_root(self._targets.dot(self._targets.T)).T.dot(self._targets).dot(self.w)
        share = (seen * seen).sum(0) / (1 + (self.w * self.w).sum(0))
        return np.asarray(-0.5 * np.log1p(-np.minimum(share, 1 - 1e-15)))

    def take(self, place: int) -> None:
        v = self.w[:, place].copy()
        if math.isfinite(square := v @ v):
            self.w -= np.outer(_shrinkage(square) * v, v @ self.w)
            self._targets = self._targets - np.outer(self._targets @ v, _shrinkage(square) * v)


class CloudOutlook:
    """For the whole posterior. Point k predicts a mean μₖ = φᵀG⁻¹b and a variance sₖ² = σ²(1 + φᵀG⁻¹φ), and

        gain(t) ≈ ½ ln(mean(s²) + var(μ)) − ½ mean(ln(s² + var(μ | targets)))

    The last variance is zero when all parameters are targets. Otherwise it is read from pairs of points that
    differ little in the targets.
    """

    def __init__(self, marginal: Marginal, cloud: Cloud, targets: list[int], t: Array) -> None:
        model, chosen = marginal.model, cloud.representatives(REPRESENTATIVES)
        chosen, counts = np.unique(chosen, return_counts=True)
        mean, self._u, fits = cloud.predict(marginal, chosen, t)
        self._weights, self._variance = counts / REPRESENTATIVES, fits.variance
        self._deviation = mean - (mean @ self._weights)[:, None]
        axes = [place - model.m for place in targets if place >= model.m]
        self._partner = _nearest(cloud.points.z[axes][:, chosen]) if len(axes) < model.p else None

    def gain(self) -> Array:
        s2 = self._variance * (1 + np.einsum("ink,ink->nk", self._u, self._u))
        total = (s2 + self._deviation**2) @ self._weights
        left = np.log(s2) @ self._weights
        if self._partner is not None:
            s2 += ((self._deviation - self._deviation[:, self._partner]) ** 2 @ self._weights / 2)[:, None]
            left = NUISANCE_WORTH * left + (1 - NUISANCE_WORTH) * np.log(s2) @ self._weights
        # Points that disagree on σ alone say nothing about the curve.
        noise = math.log(self._variance @ self._weights) - np.log(self._variance) @ self._weights
        return np.asarray(np.maximum(0.5 * (np.log(total) - left - noise), 0.0))

    def take(self, place: int) -> None:
        u, deviation = self._u[:, place].copy(), self._deviation[place].copy()
        square = (u * u).sum(0)
        s2 = (self._variance * (1 + square)) @ self._weights
        if math.isfinite(s2 + deviation.sum()):
            # The spread of the predictions shrinks as in an ensemble Kalman filter.
            covariance = self._deviation @ (self._weights * deviation) / s2
            self._deviation -= np.outer(covariance * _shrinkage(covariance[place]), deviation)
            self._u -= u[:, None] * (_shrinkage(square) * np.einsum("ink,ik->nk", self._u, u))


def _nearest(z: Array) -> np.ndarray:
    """For each point, the closest other one, by rank along each axis."""
    ranks = z.argsort(1).argsort(1)
    distance = ((ranks[:, :, None] - ranks[:, None]) ** 2).sum(0).astype(float)
    distance[(z[:, :, None] == z[:, None]).all(0)] = np.inf
    return np.asarray(distance.argmin(1))
