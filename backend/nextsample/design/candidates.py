"""The times that advice is chosen from, and what each costs."""

import numpy as np

from nextsample.arrays import Array
from nextsample.models import Model, defined_at
from nextsample.models.grid import resolving_times
from nextsample.settings import Cost


def candidate_times(model: Model) -> Array:
    """In rising order, inside the window and on its step. The set is fixed, so that repeated samples can be pooled."""
    time = model.time
    t = resolving_times(model, time.min, time.max)
    if time.step:
        first, last = time.ticks
        ticks = np.arange(first, last + 1) if last - first < len(t) else np.clip(np.rint(t / time.step), first, last)
        t = np.unique(ticks) * time.step
    t = np.clip(t, time.min, time.max)
    return t.compress(defined_at(model, t))


def sample_cost(cost: Cost | None, t: Array) -> Array:
    return np.ones(np.shape(t)) if cost is None else cost.overhead + cost.per_time * t
