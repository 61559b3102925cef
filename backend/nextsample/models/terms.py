"""How a model's terms group its non-linear parameters: which belong together, and which are interchangeable."""

from collections.abc import Sequence
from itertools import combinations, permutations

import numpy as np

from nextsample.arrays import GOLDEN
from nextsample.models.expression import Expression, summands, variables
from nextsample.models.priors import Axis
from nextsample.models.program import Program
from nextsample.settings import Window

# Every pairing of two terms' parameters is tried, so larger terms are not compared.
LARGEST_LIKE_TERM = 4


def search_blocks(terms: Sequence[Expression], names: Sequence[str]) -> list[list[int]]:
    """For each term, the parameters that no other kind of term uses."""
    parts = [*terms[:-1], *summands(terms[-1])]
    groups = list(dict.fromkeys(frozenset(variables(part)) & set(names) for part in parts))
    blocks = [
        [j for j, name in enumerate(names) if name in group and sum(name in other for other in groups) == 1]
        for group in groups
    ]
    return [block for block in blocks if block]


def like_terms(
    terms: Sequence[Expression], axes: Sequence[Axis], blocks: Sequence[list[int]], time: Window
) -> list[tuple[list[int], list[int]]]:
    """Pairs of blocks whose exchange only reorders the terms, listed as the comparisons of a bubble sort."""
    if len(blocks) < 2:
        return []
    program = Program(terms, ["t", *(axis.name for axis in axes)])
    spread = (GOLDEN * np.arange(1, 1 + 16 * len(axes)) ** 2 % 1).reshape(len(axes), 16)
    theta = np.array([axis.theta(row.astype(float)) for axis, row in zip(axes, spread, strict=True)])
    t = time.min + time.span * np.r_[np.linspace(0.03, 0.97, 9), 1e-4, 1e-2][:, None]

    @np.errstate(all="ignore")
    def fingerprint(theta: np.ndarray) -> np.ndarray:
        values = program((t, *theta), (len(t), 16))
        return np.concatenate([np.sort(abs(values[:-1]), axis=0), values[-1:]])

    original = fingerprint(theta)
    # The term whose prior lies lower takes the lower value.
    rising = sorted(blocks, key=lambda block: float(axes[block[0]].theta(np.array(0.5))))
    pairs = []
    for first, second in combinations(rising, 2):
        if len(first) == len(second) <= LARGEST_LIKE_TERM:
            for pairing in map(list, permutations(second)):
                exchanged = theta.copy()
                exchanged[first + pairing] = theta[pairing + first]
                if np.allclose(fingerprint(exchanged), original, rtol=1e-9, atol=0, equal_nan=True):
                    pairs.append((first, pairing))
                    break
    return pairs
