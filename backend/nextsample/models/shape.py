"""A model as algebra, before any prior: from the catalogue or from a typed formula."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import reduce

from nextsample.errors import InvalidInput
from nextsample.models.catalogue import KINDS, Kind, Parameter
from nextsample.models.expression import Expression, add, apply, derivative, mul, sub, substitute, variables
from nextsample.models.formula import parse_formula
from nextsample.settings import ModelSpec, Window
from nextsample.validation import suggestion

MAX_PARAMETERS = 20
# Below this, a column cannot be told from the offset in double precision.
LEAST_VARIATION = 1e-3


@dataclass
class Shape:
    text: str
    written: Expression
    """The signal in the user's parameters."""
    fitted: Expression
    """The same signal in the parameters that are fitted. Internal amplitudes are named with a prime."""
    reported: dict[str, Expression]
    """Every name in a result, in terms of the fitted parameters."""
    roles: dict[str, str]
    parameters: dict[str, Parameter] = field(default_factory=dict)
    stems: dict[str, str] = field(default_factory=dict)
    """The name without its component's suffix."""
    from_reported: dict[str, Expression] = field(default_factory=dict)
    variation: dict[str, Expression] = field(default_factory=dict)
    """How much each amplitude's column varies from t to the window's end, where the kind says so."""
    components: list[list[str]] = field(default_factory=list)
    """The amplitudes of each component."""
    phases: list[str] = field(default_factory=list)

    @property
    def typed(self) -> bool:
        return not self.parameters


def shape_of(spec: ModelSpec, time: Window, known: Collection[str] = ()) -> Shape:
    """`known` names the parameters that are fixed or have a normal prior, and so must be fitted as written."""
    return _formula_shape(spec) if spec.kind == "formula" else _catalogue_shape(spec, time, known)


def _formula_shape(spec: ModelSpec) -> Shape:
    if not spec.formula:
        raise InvalidInput("model.formula: is required for the kind formula; write one such as a*exp(-t/T)")
    if spec.components > 1 or spec.shared:
        raise InvalidInput("model.components: does not apply to a formula; write the terms out in it")
    written = parse_formula(spec.formula)
    names = variables(written)
    if ("t" in names) == ("x" in names):
        raise InvalidInput("model.formula: must depend on t, or on x, but not on both; rename the other")
    if spec.offset and "offset" in names:
        raise InvalidInput("model.offset: the formula already has an offset; leave this out")
    written = add(substitute(written, {"x": "t"}), "offset" if spec.offset else 0.0)
    names = [name for name in variables(written) if name != "t"]
    if len(names) > MAX_PARAMETERS:
        raise InvalidInput(f"model.formula: has {len(names)} parameters; the limit is {MAX_PARAMETERS}")
    text = spec.formula + (" + offset" if spec.offset else "")
    return Shape(text, written, written, {name: name for name in names}, {})


def linear_names(f: Expression, candidates: Collection[str]) -> list[str]:
    """As many of the candidates as f is linear in all at once; of a product a·b the earlier one."""
    linear: list[str] = []
    for name in candidates:
        column = derivative(f, name)
        if column != 0.0 and not {name, *linear} & set(variables(column)):
            linear.append(name)
    return linear


def _find_kind(spec: ModelSpec) -> Kind:
    if spec.kind not in KINDS:
        raise InvalidInput(f"model: unknown kind {spec.kind!r}; {suggestion(spec.kind, [*KINDS, 'formula'])}")
    if spec.formula is not None:
        raise InvalidInput(f"model.formula: does not apply to the kind {spec.kind}; set kind to formula")
    kind = KINDS[spec.kind]
    for name in spec.shared:
        if name not in kind.parameters:
            raise InvalidInput(f"model.shared: {name!r} is not non-linear; {suggestion(name, kind.parameters)}")
    if spec.components > 1 and set(spec.shared) == set(kind.parameters):
        raise InvalidInput("model.shared: components that share everything cannot be told apart; share less")
    return kind


def _catalogue_shape(spec: ModelSpec, time: Window, known: Collection[str]) -> Shape:
    kind = _find_kind(spec)
    offset = spec.offset is not False
    shape = Shape("", 0.0, 0.0, {}, {})
    texts = []
    for number in range(1, spec.components + 1):
        own = _component_names(kind, spec, f"_{number}" if spec.components > 1 else "")
        texts.append(_renamed(kind.formula, own))
        _add_component(shape, kind, own, time, offset, {stem for stem in own if {stem, own[stem]} & set(known)})
    if offset:
        texts.append("offset")
        shape.written, shape.fitted = add(shape.written, "offset"), add(shape.fitted, "offset")
        shape.reported["offset"], shape.roles["offset"] = "offset", "linear"
    shape.text = " + ".join(texts)
    return shape


def _component_names(kind: Kind, spec: ModelSpec, suffix: str) -> dict[str, str]:
    single = {*spec.shared, *(name for stem in spec.shared for name in kind.parameters[stem].derived)}
    stems = [*kind.parameters, "amplitude", *(["phase"] if kind.oscillates else []), *kind.derived]
    return {stem: stem if stem in single else stem + suffix for stem in stems}


def _renamed(text: str, names: dict[str, str]) -> str:
    return reduce(lambda text, stem: text.replace(stem, names[stem]), names, text)


def _add_component(shape: Shape, kind: Kind, own: dict[str, str], time: Window, offset: bool, known: set[str]) -> None:
    def read(text: str) -> Expression:
        return substitute(parse_formula(text), {**own, "start": time.min})

    shape.stems |= {name: stem for stem, name in own.items()}
    shape.parameters |= {own[stem]: parameter for stem, parameter in kind.parameters.items()}
    shape.roles |= {name: "nonlinear" if stem in kind.parameters else "derived" for stem, name in own.items()}
    shape.roles[own["amplitude"]] = "linear"
    shape.phases += [own["phase"]] if kind.oscillates else []
    shape.reported |= {name: read(kind.derived.get(stem, stem)) for stem, name in own.items()}
    shape.written = add(shape.written, read(kind.formula))
    if "amplitude" in known:
        shape.fitted = add(shape.fitted, read(kind.formula))
        return

    # Amplitudes are fitted at the window's start, where their prior acts, and carried to t = 0 for the report.
    envelope = read(kind.from_start or kind.envelope)
    to_zero = substitute(envelope, {"t": 0.0}) if kind.from_start else 1.0
    amplitude = own["amplitude"]
    at_start = apply("div", amplitude, to_zero)
    cosine, sine = amplitude + "'", amplitude + "''"
    size: Expression = cosine
    if kind.oscillates and "phase" not in known:
        angle, lead = read("2*pi*frequency*(t - start)"), read("2*pi*frequency*start")
        columns = {cosine: apply("cos", angle), sine: apply("sin", angle)}
        size = apply("hypot", cosine, sine)
        shape.reported[own["phase"]] = sub(apply("arctan2", apply("neg", sine), cosine), lead)
        shape.from_reported[cosine] = mul(at_start, apply("cos", add(own["phase"], lead)))
        shape.from_reported[sine] = apply("neg", mul(at_start, apply("sin", add(own["phase"], lead))))
    else:
        columns = {cosine: read("cos(2*pi*frequency*t + phase)") if kind.oscillates else 1.0}
        shape.from_reported[cosine] = at_start
    shape.reported[amplitude] = mul(size, to_zero)
    shape.components.append(list(columns))
    for name, wave in columns.items():
        shape.fitted = add(shape.fitted, mul(name, mul(envelope, wave)))
    # The prior acts at the earliest sample, t. Beside an offset, a slow signal shows only a sliver of its amplitude.
    first = envelope if kind.from_start else 1.0
    fall = sub(1.0, apply("div", substitute(first, {"t": time.max}), first))
    turn = mul(2 * math.pi * time.span, own["frequency"]) if kind.oscillates else 0.0
    seen = apply("min", 1.0, apply("hypot", apply("hypot", fall, turn), LEAST_VARIATION))
    if kind.from_start or kind.oscillates:
        shape.variation |= dict.fromkeys(columns, mul(first, seen) if offset else first)
