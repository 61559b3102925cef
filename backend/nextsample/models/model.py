"""A signal ready to be computed: f(t) = Σₖ aₖ φₖ(t; z) + g(t; z).

There are m amplitudes a, and p non-linear parameters in the coordinates z of `Space`; g holds the terms that
have no amplitude. Wherever both appear in one vector x, the amplitudes come first.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from nextsample.arrays import GOLDEN, Array
from nextsample.errors import InvalidInput
from nextsample.models.expression import Expression, derivative, or_zero, substitute, variables
from nextsample.models.priors import Axis, Space
from nextsample.models.program import Program
from nextsample.models.shape import LEAST_VARIATION, Shape
from nextsample.models.terms import like_terms, search_blocks
from nextsample.settings import Prior, Window
from nextsample.validation import suggestion

LINES_IN_WINDOW = 30.0
# Of a column. Its square must not underflow.
LEAST_SIZE = 1e-100
# Where in the window a formula's columns are measured: unevenly, so that no period hides between the points.
_PROBES = np.r_[0, 1, (GOLDEN * np.arange(1, 17)) % 1, np.geomspace(1e-4, 0.02, 4)]


def _middle(prior: Prior | None) -> float:
    if prior is None or prior.min is None or prior.max is None:
        return (prior and prior.mean) or 0.0
    return (prior.min + prior.max) / 2


class Model:
    def __init__(
        self, shape: Shape, time: Window, axes: Sequence[Axis], amplitudes: Sequence[str], priors: Mapping[str, Prior]
    ) -> None:
        self.shape, self.time = shape, time
        self.names = tuple(axis.name for axis in axes)
        """The non-linear parameters that are fitted."""
        self.amplitudes = tuple(amplitudes)
        self.m, self.p = len(amplitudes), len(axes)
        self.priors = dict(priors) | {axis.name: axis.prior for axis in axes}
        self.fixed = {name: prior.fixed for name, prior in priors.items() if prior.fixed is not None}
        self.roles = shape.roles | dict.fromkeys(self.fixed, "fixed")
        """Of every reported name, in the order of `report`."""
        self.phases = {i: _middle(priors.get(name)) for i, name in enumerate(self.roles) if name in shape.phases}
        """By place in `report`, the angle that each phase is given within half a turn of."""
        self.reported_axes = np.array([list(self.roles).index(name) for name in self.names], dtype=np.intp)

        f = substitute(shape.fitted, self.fixed)
        terms = [*(derivative(f, name) for name in amplitudes), substitute(f, dict.fromkeys(amplitudes, 0.0))]
        self.has_free_term = terms[-1] != 0.0
        constants = [(k, term) for k, term in enumerate(terms[:-1]) if isinstance(term, float)]
        self.offset = constants[0] if constants else None
        """The constant column, if there is one: its index and its value."""
        self.components = [[amplitudes.index(name) for name in names] for names in shape.components]
        self.blocks = search_blocks(terms, self.names)
        """Groups of non-linear parameters that can be searched while the others are held."""
        self.space = Space(axes, like_terms(terms, axes, self.blocks, time))

        # From here on, a parameter's name stands for its coordinate z.
        in_z: dict[str, Expression] = {**self.fixed, **{axis.name: axis.of(axis.name) for axis in axes}}
        terms = [substitute(term, in_z) for term in terms]
        slopes = {(k, j): derivative(term, name) for k, term in enumerate(terms) for j, name in enumerate(self.names)}
        slopes = {pair: slope for pair, slope in slopes.items() if slope != 0.0}
        self.slope_term = np.array([k for k, _ in slopes], dtype=np.intp)
        """For each derivative ∂ⱼφₖ that is not zero, its k (m stands for g)."""
        self.slope_axis = np.eye(self.p)[[j for _, j in slopes]]
        """And its j, as a row of the identity."""
        pairs = np.eye(self.m, self.m + 1)[:, self.slope_term, None] * self.slope_axis
        self.slope_pairs = pairs.reshape(self.m * len(slopes), self.p)
        """Both at once: a row for each column k and derivative, which is that row of the identity where k matches."""
        self._slope_by_column = pairs.reshape(self.m, self.slope_axis.size).T
        self._slope_of_g = self.slope_axis * (self.slope_term == self.m)[:, None]
        self.background = [k for k in range(self.m) if k not in self.slope_term]
        """The columns that do not depend on z."""
        self._terms = Program(terms, ["t", *self.names])
        self._expansion = Program([*terms[:-1], *slopes.values(), terms[-1]], ["t", *self.names])

        x = [*amplitudes, *self.names]
        reported = [substitute(shape.reported[name], in_z) for name in self.roles]
        self._report = Program(reported, x)
        self._report_slopes = Program([part for f in reported for part in (f, *(derivative(f, name) for name in x))], x)
        own = [{name: f"{name} {i}" for name in x} for i in range(len(reported))]
        self._report_each = Program(map(substitute, reported, own), [name for names in own for name in names.values()])
        variation = shape.variation
        self.has_variation = shape.typed or (bool(variation) and self.offset is not None)
        """Whether `variation` can differ from one when the samples begin with the window."""
        self._variation = Program(
            [substitute(variation.get(name, 1.0), in_z) for name in amplitudes], ["t", *self.names]
        )

    def stem(self, name: str) -> str:
        """What a kind calls this parameter; nothing, for a formula's."""
        return self.shape.stems.get(name, "")

    def axes_of(self, stem: str) -> list[int]:
        return [j for j, name in enumerate(self.names) if self.stem(name) == stem]

    @cached_property
    def cycles(self) -> float:
        """Of the highest frequency allowed, in one window."""
        tops = [prior.max or prior.fixed or 0 for name, prior in self.priors.items() if self.stem(name) == "frequency"]
        return max(tops, default=0.0) * self.time.span

    @cached_property
    def has_fringes(self) -> bool:
        """Whether a peak of the posterior may be a comb of narrower ones."""
        return self.shape.typed or any(name in self.fixed or name in self.names for name in self.shape.phases)

    @cached_property
    @np.errstate(all="ignore")
    def cells(self) -> Array:
        """Roughly how many separate maxima of the posterior each axis has room for."""
        cells = np.ones(self.p)
        for j in self.axes_of("frequency"):
            # A known phase ties the curve to t = 0, so fringes count from there.
            reach = max(self.time.max, -self.time.min, self.time.span) if self.has_fringes else self.time.span
            cells[j] = max(self.space.axes[j].length * reach, 1.0)
        cells[self.axes_of("center")] = LINES_IN_WINDOW
        if self.shape.typed and self.p:
            # By how fast the terms change along the axis, on a scale where a frequency gets one cell for each cycle.
            t = self.time.min + self.time.span * (GOLDEN * np.arange(1, 257) % 1)
            rates = []
            for z in self.space.draw(np.random.default_rng(0), 16).T:
                sizes = np.linalg.norm(self.expansion(z, t), axis=1)
                ratios = or_zero(sizes[self.m : -1] / np.r_[sizes[: self.m], sizes[-1]][self.slope_term])
                rates.append((ratios[:, None] * self.slope_axis).max(0, initial=0.0))
            cells = np.maximum(np.quantile(rates, 0.75, axis=0) * np.sqrt(3) / (2 * np.pi), 1.0)
        return cells

    def targets(self, names: Sequence[str] | None) -> list[int]:
        """The places in x to design for. A model with nothing non-linear is designed for all that it has."""
        nonlinear = [name for name in self.names if self.roles[name] == "nonlinear"]
        for name in names or ():
            if not any(name in (own, self.stem(own)) for own in nonlinear):
                raise InvalidInput(
                    f"target: {name!r} is not a free non-linear parameter; {suggestion(name, nonlinear)}"
                )
        chosen = [name for name in nonlinear if not names or name in names or self.stem(name) in names]
        return [self.m + self.names.index(name) for name in chosen] or list(range(self.m + self.p))

    def terms(self, z: Array, t: Array) -> Array:
        """φ₁ … φₘ and g, for k points z and n times: (m + 1, n, k)."""
        return self._terms((t[:, None], *z), (len(t), z.shape[1]))

    def expansion(self, z: Array, t: Array) -> Array:
        """φ₁ … φₘ, the derivatives listed in `slope_term`, and g, as rows over t."""
        rows = self._expansion((t, *z), t.shape)
        if not np.isfinite(slopes := rows[self.m : -1]).all():
            slopes[:] = or_zero(slopes)
        return rows

    def expansion_at(self, z: Array, t: float) -> list[float]:
        values = self._expansion.at([t, *z.tolist()])
        return values if math.isfinite(sum(values)) else list(self.expansion(z, np.array([t]))[:, 0].tolist())

    def slope_mixing(self, a: Array, g_weight: float) -> Array:
        """The matrix that turns the derivatives of the terms into those of the signal."""
        mixing: Array = self._slope_by_column.dot(a).reshape(self.slope_axis.shape)
        return mixing + g_weight * self._slope_of_g if self.has_free_term else mixing

    def linearise(self, z: Array, a: Array, t: Array, g_weight: float = 1.0) -> tuple[Array, Array]:
        """The signal at t, and its derivatives by x: (n,) and (m + p, n). `g_weight` brings g to the unit of a."""
        rows, m = self.expansion(z, t), self.m
        signal = a @ rows[:m] + g_weight * rows[-1] if self.has_free_term else a @ rows[:m]
        return signal, np.concatenate([rows[:m], self.slope_mixing(a, g_weight).T @ rows[m:-1]])

    def variation(self, z: Array, start: float) -> Array:
        """The size of each column from `start` to the window's end, less what an offset absorbs: (m, k)."""
        k, end = z.shape[1], self.time.max
        if not self.shape.typed:
            return np.fmax(self._variation((np.float64(start), *z), (k,)), LEAST_SIZE)
        # A formula's peak or knee, however narrow, lies at one of its own parameters.
        own = [np.clip(axis.theta(row), min(start, end), end) for axis, row in zip(self.space.axes, z, strict=True)]
        t = np.vstack([np.repeat(start + (end - start) * _PROBES[:, None], k, axis=1), *own])
        columns = self._terms((t, *z), t.shape)[:-1]
        columns[np.isinf(columns)] = np.nan
        top, bottom = np.fmax.reduce(columns, axis=1), np.fmin.reduce(columns, axis=1)
        size = np.maximum(top, -bottom)
        return np.asarray(
            np.fmax(np.maximum(top - bottom, LEAST_VARIATION * size) if self.offset else size, LEAST_SIZE)
        )

    def report(self, x: Array) -> Array:
        """The value of each name in `roles`, for one point x or for columns of them. A phase is not wrapped."""
        return self._report(x, x.shape[1:])

    def report_with_slopes(self, x: Array) -> tuple[Array, Array]:
        """`report` at one point, and its derivatives by x with a row for each name."""
        rows = np.array(self._report_slopes.at(x.tolist())).reshape(len(self.roles), 1 + len(x))
        return rows[:, 0], rows[:, 1:]

    def report_each(self, points: Array) -> list[float]:
        """`report` with each name at a point of its own, given as rows."""
        return self._report_each.at(points.ravel().tolist())

    def locate(self, values: Mapping[str, float]) -> tuple[Array, Array]:
        """The z and a of a signal given by its written parameters."""
        known = self.complete(values)
        with np.errstate(all="ignore"):
            z = np.array([axis.z(known[axis.name]) for axis in self.space.axes], dtype=float)
        a = np.array([substitute(self.shape.from_reported.get(name, name), known) for name in self.amplitudes], float)
        for name, value in zip([*self.names, *self.amplitudes], [*z, *a], strict=True):
            if not np.isfinite(value):
                raise InvalidInput(
                    f"values: {name.rstrip(chr(39))} is out of the model's range; check its sign and unit"
                )
        return z, a

    def signal(self, values: Mapping[str, float], t: ArrayLike) -> Array:
        """The noiseless curve of a signal given by its written parameters."""
        times = np.asarray(t, dtype=float)
        program = Program([substitute(self.shape.written, self.complete(values))], ["t"])
        return np.asarray(program([times], times.shape)[0])

    def complete(self, values: Mapping[str, float]) -> dict[str, float]:
        """A name without its suffix covers every component. Phase and offset are 0 unless given."""
        names = [name for name in variables(self.shape.written) if name != "t"]
        for name in values.keys() - {*names, *(self.stem(name) or name for name in names)}:
            raise InvalidInput(f"values: the model has no parameter {name!r}; {suggestion(name, names)}")
        defaults = {name: 0.0 for name in names if name == "offset" or name in self.shape.phases}
        covered = {name: values[self.stem(name)] for name in names if self.stem(name) in values}
        known = defaults | covered | dict(values) | self.fixed
        if missing := [name for name in names if name not in known]:
            raise InvalidInput(f"values: no value for {', '.join(missing)}; give one for each")
        return {name: float(known[name]) for name in names}
