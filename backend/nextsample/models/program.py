"""Expressions turned into a list of numpy operations, each shared subexpression computed once."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from nextsample.arrays import Array
from nextsample.models.expression import FLOAT_OPERATIONS, OPERATIONS, Expression


def _by_half_angle(f: Expression) -> Expression:
    """One tangent gives both sine and cosine, and numpy computes it many times faster than either."""
    if not isinstance(f, tuple) or f[0] not in ("sin", "cos"):
        return f
    h = ("tan", ("mul", 0.5, f[1]))
    ratio = ("div", 2.0, ("add", 1.0, ("mul", h, h)))
    return ("mul", h, ratio) if f[0] == "sin" else ("sub", ratio, 1.0)


class Program:
    def __init__(self, outputs: Iterable[Expression], inputs: Sequence[str]) -> None:
        slots: dict[Expression, int] = {name: slot for slot, name in enumerate(inputs)}
        self._floats: list[float] = []
        steps: list[tuple[str, int, int, int]] = []

        def place(f: Expression) -> int:
            f = _by_half_angle(f)
            if f not in slots:
                assert not isinstance(f, str), f"{f} is not an input"
                arguments = [place(argument) for argument in f[1:]] if isinstance(f, tuple) else []
                slots[f] = len(inputs) + len(self._floats)
                self._floats.append(0.0 if isinstance(f, tuple) else f)
                if isinstance(f, tuple):
                    steps.append((f[0], slots[f], arguments[0], [*arguments, -1][1]))
            return slots[f]

        self._outputs = [place(f) for f in outputs]
        self._reuse_slots(steps)
        # A numpy scalar divides by zero without raising.
        self._constants = [np.float64(constant) for constant in self._floats]
        self._steps = [(OPERATIONS[name], result, first, second) for name, result, first, second in steps]
        self._float_steps = [(FLOAT_OPERATIONS[name], result, first, second) for name, result, first, second in steps]

    def _reuse_slots(self, steps: list[tuple[str, int, int, int]]) -> None:
        """Let results overwrite those that are no longer needed, so that large arrays stay in the cache."""
        last_use = {slot: number for number, step in enumerate(steps) for slot in step[2:]}
        moved: dict[int, int] = {}
        free: list[int] = []
        for number, (operation, result, first, second) in enumerate(steps):
            spent = {slot for slot in (first, second) if last_use[slot] == number} - set(self._outputs)
            free += [moved[slot] for slot in spent if slot in moved]
            moved[result] = free.pop() if free else result
            steps[number] = operation, moved[result], moved.get(first, first), moved.get(second, second)
        self._outputs = [moved.get(slot, slot) for slot in self._outputs]

    @np.errstate(all="ignore")
    def __call__(self, inputs: Iterable[Any], shape: tuple[int, ...] = ()) -> Array:
        """The outputs stacked along a new first axis. Where one is undefined it is NaN or infinite."""
        slots = _run(self._steps, [*inputs, *self._constants])
        if not shape:
            return np.array([slots[slot] for slot in self._outputs])
        stacked = np.empty((len(self._outputs), *shape))
        for row, slot in enumerate(self._outputs):
            stacked[row] = slots[slot]
        return stacked

    def at(self, inputs: list[float]) -> list[float]:
        """The same for one point, in a fraction of the time."""
        try:
            slots = _run(self._float_steps, inputs + self._floats)
        except (ArithmeticError, ValueError):
            return list(self(np.array(inputs)).tolist())
        return [slots[slot] for slot in self._outputs]


def _run(steps: list[tuple[Callable[..., Any], int, int, int]], slots: list[Any]) -> list[Any]:
    for operation, result, first, second in steps:
        slots[result] = operation(slots[first]) if second < 0 else operation(slots[first], slots[second])
    return slots
