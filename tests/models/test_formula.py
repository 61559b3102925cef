import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

from nextsample import InvalidInput
from nextsample.models.expression import derivative
from nextsample.models.formula import FUNCTIONS, MAX_DEPTH, MAX_LENGTH, parse_formula
from nextsample.models.program import Program
from tests.signals import formula, model_of

T = np.linspace(0.1, 0.9, 7)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-t^2", -(T**2)),
        ("2^-t^2 * 3", 3 * 2 ** -(T**2)),
        ("y = 1.5e-1*t**2 − π·t", 0.15 * T**2 - np.pi * T),
        ("f(t) = +t² / .5", T**2 / 0.5),
        ("sin(40*t) + cos(1e4*t) + cos(pi + 0*t)", np.sin(40 * T) + np.cos(1e4 * T) - 1),
        ("ln(t) + sinc(t) + j0(t) + max(t, 0.5)", np.log(T) + np.sin(T) / T + special.j0(T) + np.maximum(T, 0.5)),
    ],
)
def test_a_formula_means_what_it_does_on_paper(text, expected):
    np.testing.assert_allclose(Program([parse_formula(text)], ["t"])([T], T.shape)[0], expected, atol=1e-12)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_function_has_the_right_derivative(name):
    two = FUNCTIONS[name] in ("min", "max", "hypot", "arctan2")
    f = parse_formula(f"{name}(t*t, 0.6 - t/3)" if two else f"{name}(t*t)^(1 + 0*t) / (1 + t^t)")
    program = Program([f, derivative(f, "t")], ["t"])
    numerical = (program([T + 1e-6], T.shape)[0] - program([T - 1e-6], T.shape)[0]) / 2e-6
    np.testing.assert_allclose(program([T], T.shape)[1], numerical, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("name", FUNCTIONS)
@np.errstate(all="ignore")
def test_one_point_gives_what_an_array_does_even_where_it_is_undefined(name):
    two = FUNCTIONS[name] in ("min", "max", "hypot", "arctan2")
    t = np.array([0.0, 0.3, -0.3, 2.0, 800.0, -800.0, 1e200])
    for text in (f"{name}(t, 0.5)" if two else f"{name}(t)", "1/t", "t^0.5", "t^t"):
        f = parse_formula(text)
        program = Program([f, derivative(f, "t")], ["t"])
        expected = program([t], t.shape).T
        np.testing.assert_allclose([program.at([one]) for one in t.tolist()], expected, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(
    ("text", "bounded", "linear"),
    [
        ("M*(1 - 2*exp(-t/T1))", ["T1"], ["M"]),
        ("(a + b*x)/(1 + c*x)", ["c"], ["a", "b"]),
        ("a*b*t/(1 + b*t)", ["b"], ["a"]),
        ("contrast*(t + level)", ["contrast"], ["level"]),
        ("abs(a)*t + c", ["a"], ["c"]),
        ("exp(-lambda*t)", ["lambda"], []),
        ("E*exp(-gamma*t) + S + µ*t", ["gamma"], ["E", "S", "µ"]),
    ],
)
def test_linear_parameters_are_found(text, bounded, linear):
    model = model_of(**formula(text, **dict.fromkeys(bounded, (0.5, 2))))
    assert (list(model.names), list(model.amplitudes)) == (bounded, linear)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os').getcwd()", "cannot hold"),
        ("a*t.real", "cannot hold"),
        ("a*t if t else 0", "cannot be read"),
        ("2 t", "write \\*"),
        ("a*Exp(t)", "did you mean exp"),
        ("a(1 + t)", "product needs"),
        ("a*exp(1,5*t)", "decimals need a point"),
        ("exp*t", "is a function"),
        ("t//2", "cannot be read"),
        ("a*b", "depend on t"),
        ("a*t + x", "not on both"),
        ("a*e^(-t)", "Euler"),
        ("a*cos(omega*t)", "omega is not linear"),
        ("a*sqrt(t - 5)", "undefined"),
        ("9^9^9^9*t*a", "undefined"),
        ("t" + "+t" * MAX_LENGTH, f"limit is {MAX_LENGTH}"),
        ("-" * MAX_DEPTH + "t", f"more than {MAX_DEPTH}"),
        ("(" * 400 + "t" + ")" * 400, "cannot be read"),
        ("+".join(f"a{i}*t^{i}" for i in range(21)), "limit is 20"),
    ],
)
def test_a_bad_formula_is_refused_with_its_cause(text, cause):
    with pytest.raises(InvalidInput, match=cause):
        model_of(**formula(text))


@settings(max_examples=400, derandomize=True, deadline=None)
@given(
    st.lists(
        st.sampled_from([*"atk()+-*/^,0. ", "exp(", "sqrt(", "1e999", "max(", "*t"]) | st.characters(), max_size=12
    )
)
def test_any_text_gives_a_model_or_a_refusal(pieces):
    try:
        model = model_of(**formula("k*" + "".join(pieces), k=(1, 2)))
    except ValueError as refusal:
        assert "formula" in str(refusal) or "priors" in str(refusal)
    else:
        assert "k" in model.roles
