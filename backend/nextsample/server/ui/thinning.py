"""Which samples and revisions to draw when there are too many."""

import numpy as np

from nextsample.arrays import Array, Indices, Mask

MAX_POINTS = 1500
# The share of those that is set aside for each of: the newest, the farthest off, and the excluded.
_SET_ASIDE = 50
_TIME_BINS = 300
HISTORY_POINTS = 128


def thin_samples(t: Array, distance: Array, excluded: Mask) -> Indices:
    """At most MAX_POINTS places, in order. An outlier, or a lone sample in an empty stretch, is never dropped."""
    n = len(t)
    if n <= MAX_POINTS:
        return np.arange(n)
    newest = np.arange(n - _SET_ASIDE, n)
    farthest = np.argpartition(np.where(excluded, -1.0, np.nan_to_num(distance)), -_SET_ASIDE)[-_SET_ASIDE:]
    bins = np.searchsorted(np.linspace(t.min(), t.max(), _TIME_BINS), t)
    first_in_bin = np.unique(bins, return_index=True)[1]
    regular = np.arange(0, n, _stride(n, MAX_POINTS - 3 * _SET_ASIDE - _TIME_BINS))
    return np.unique(np.concatenate([newest, farthest, np.flatnonzero(excluded)[-_SET_ASIDE:], first_in_bin, regular]))


def thin_revisions(latest: int) -> list[int]:
    """Evenly spread on a linear and on a logarithmic axis alike."""
    early = {int(2 ** (step / 8)) for step in range(8 * latest.bit_length())}
    even = range(0, latest, _stride(latest, HISTORY_POINTS))
    return sorted(revision for revision in {*early, *even, latest} if revision <= latest)


def _stride(n: int, most: int) -> int:
    """A power of two, so that the same points are picked from one update to the next and the plot holds still."""
    return 1 << (max(n - 1, 0) // most).bit_length()
