"""Figure 5: where many runs end, for the paper's loop and for nextsample."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from paper.drawing import BLUE, GREY, ORANGE, Drawing, Panels
from paper.examples import DECAY, RING, SAMPLES, SYMBOLS, Example, even

EXAMPLES = {"A": DECAY, "B": RING}
LOOPS = {"paper's loop from the truth": ORANGE, "paper's loop from mid-prior": GREY, "nextsample": BLUE}
COLUMNS = [("A", "rate"), ("B", "rate"), ("B", "angular_frequency")]
# The histograms reach this far from the truth, in this many bins.
REACH, BINS = 0.6, 31


@dataclass(frozen=True)
class Ending:
    values: dict[str, float | None]
    locked: bool
    share_at_zero: float


def _endings(example: Example, seed: int) -> dict[str, Ending]:
    first = even(example.opening)
    informed = example.greedy_run(first, example.noisy(seed))
    # The middle of example A's prior is its truth.
    greedy = [informed, informed if example is DECAY else example.greedy_run(first, example.noisy(seed), False)]
    steps = example.our_run(first, example.noisy(seed))
    runs = [*((loop.t, loop.estimates()) for loop in greedy), (np.array([s.t for s in steps]), steps[-1].estimates)]
    return {
        loop: Ending(
            {name: found[name].value for name in example.shown},
            example.instrument.outcome(t, found).locked,
            float(np.mean(t == 0)),
        )
        for loop, (t, found) in zip(LOOPS, runs, strict=True)
    }


def run(seed: int) -> dict[str, dict[str, Ending]]:
    """By example and loop. All loops get the same first times and the same noise."""
    return {name: _endings(example, seed) for name, example in EXAMPLES.items()}


def draw(runs: Sequence[dict[str, dict[str, Ending]]]) -> Drawing:
    locked = {(e, loop): sum(run[e][loop].locked for run in runs) for e in EXAMPLES for loop in LOOPS}
    labels = [(f"{e}: {locked[e, loop]} converge", SYMBOLS[name], "runs") for loop in LOOPS for e, name in COLUMNS]
    panels, letters = Panels(len(COLUMNS), labels), iter("abcdefghi")
    for loop, colour in LOOPS.items():
        for (e, name), letter in zip(COLUMNS, letters, strict=False):
            truth = EXAMPLES[e].shown[name]
            edges, width = np.linspace(truth - REACH, truth + REACH, BINS + 1, retstep=True)
            values = np.array([run[e][loop].values[name] for run in runs], float)
            counts, below = np.histogram(values, edges)[0], np.sum(values < edges[0])
            panels.bars(letter, loop, edges[:-1] + width / 2, counts, float(width), colour)
            beyond = [below, len(values) - below - counts.sum()]
            panels.bars(letter, "beyond the axis", edges[[0, -1]] + [-width, width], beyond, float(width), "black")
            panels.mark(letter, truth)
            panels.axes(letter, x={"range": [edges[0] - 2 * width, edges[-1] + 2 * width]})
    numbers = {
        f"{e}, {loop}: runs that converge": f"{count} of {len(runs)} ({100 * count / len(runs):.1f} %)"
        for (e, loop), count in locked.items()
    }
    for loop in LOOPS:
        share = np.mean([run["A"][loop].share_at_zero for run in runs])
        numbers[f"A, {loop}: samples at 0"] = f"{100 * share:.1f} %"
    return Drawing(
        "Stability",
        f"The estimates after {SAMPLES} samples, in {len(runs)} runs of each loop. Dotted lines mark the truth. "
        "The middle of example A's prior is its truth, so (d) repeats (a).",
        panels.figure,
        numbers,
    )
