"""When a run is done, and how far off that is."""

import math

from nextsample.advice import Forecast, Posterior
from nextsample.arrays import finite
from nextsample.errors import InvalidInput
from nextsample.models import Model
from nextsample.settings import Stop
from nextsample.validation import suggestion

# With fewer degrees of freedom, a run would often stop merely because the noise happened to look small.
LEAST_DOF = 15
# Where the noise is known, a few samples must still be left over to show a wrong model or a wrong alias.
LEAST_DOF_WITH_KNOWN_NOISE = 5


class StopRule:
    def __init__(self, stop: Stop, model: Model, targets: list[int]) -> None:
        self.stop, self._unknowns = stop, model.m + model.p
        names = [[*model.amplitudes, *model.names][place].rstrip("'") for place in targets]
        names = [name for name in names if name != "offset"] or names  # its zero is arbitrary
        self._yardsticks = {name: _yardstick(model, name) for name in names}
        self._goals: dict[str, float] = {}
        for key, sd in stop.sd.items():
            covered = [name for name in model.roles if key in (name, model.stem(name))]
            if not covered:
                raise InvalidInput(f"stop.sd: the model has no parameter {key!r}; {suggestion(key, model.roles)}")
            self._goals |= {name: sd for name in covered if name == key or name not in stop.sd}

    def shortfall(self, posterior: Posterior) -> float:
        """The factor by which the error bars must still shrink to meet the nearer precision goal."""
        estimates, stop = posterior.parameters, self.stop
        goals = [self._goals] if self._goals else []
        if stop.relative_sd:
            sizes = {name: abs(estimates[other].value or 0.0) for name, other in self._yardsticks.items()}
            goals.append({name: stop.relative_sd * size for name, size in sizes.items()})

        def ratio(name: str, goal: float) -> float:
            sd = estimates[name].sd
            return sd / goal if sd is not None and goal > 0 else math.inf

        return min((max(ratio(*item) for item in goal.items()) for goal in goals), default=math.inf)

    def _fewest_samples(self, posterior: Posterior) -> int:
        return self._unknowns + (LEAST_DOF if posterior.reduced_chi2 is None else LEAST_DOF_WITH_KNOWN_NOISE)

    def precise(self, posterior: Posterior) -> bool:
        trusted = posterior.status == "resolved" and not posterior.warnings
        return trusted and posterior.n >= self._fewest_samples(posterior) and self.shortfall(posterior) <= 1

    def reason(self, posterior: Posterior, spent: float) -> str | None:
        if self.precise(posterior):
            return "precision"
        if posterior.n >= (self.stop.max_samples or math.inf):
            return "max_samples"
        return "max_cost" if spent >= (self.stop.max_cost or math.inf) else None

    def forecast(self, posterior: Posterior, mean_cost: float) -> Forecast | None:
        """By sd ∝ 1/√n. Unknown while there is no fit, or no signal, or only doubt stands in the way."""
        if not (self.stop.relative_sd or self._goals):
            return None
        shortfall, n = self.shortfall(posterior), posterior.n
        needed = max(n * shortfall * shortfall, self._fewest_samples(posterior)) - n
        no_signal = any(warning.code == "no_signal" for warning in posterior.warnings)
        if not needed < 1e15 or no_signal or (needed <= 0 and not self.precise(posterior)):
            return Forecast(samples=None, cost=None)
        samples = max(math.ceil(needed), 0)
        return Forecast(samples=samples, cost=finite(samples * mean_cost))


def _yardstick(model: Model, name: str) -> str:
    """What a relative sd is relative to: the parameter itself, or the width for a centre, whose zero is arbitrary."""
    if model.stem(name) != "center":
        return name
    own = name.replace("center", "width")
    return own if own in model.roles else next(other for other in model.roles if model.stem(other) == "width")
