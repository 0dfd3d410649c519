import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from selr_core import InputError
from selr_core._formulas import parse_formula

U = np.linspace(0.1, 2, 7)
TOKENS = [
    *[
        "u",
        "a",
        "9",
        "1e308",
        "0",
        ".5",
        "+",
        "-",
        "*",
        "/",
        "**",
        "^",
        "(",
        ")",
        ",",
        "<",
        "sin(",
        "exp(",
        "log(",
        "max(",
        "[",
        "]",
        ".",
        "'",
        "lambda",
        ":",
        "if",
        "_",
        "#",
        "²",
    ],
    " ",
    "\n",
]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-u^2 + 2", 2 - U**2),
        ("2*sin(2*π*u)² − 1", 2 * np.sin(2 * np.pi * U) ** 2 - 1),
        ("(u > 1) + (u > 0.5) - max(u, 1)", (U > 1) * 1.0 + (U > 0.5) - np.maximum(U, 1)),
        ("3", np.full(7, 3)),
        ("10¹² * 10⁻⁹ * u⁴", 1000 * U**4),
    ],
)
def test_values_against_numpy(text, expected):
    np.testing.assert_allclose(parse_formula(text, ["u"])({"u": U}), expected)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "u.real",
        "__import__('os')",
        "[u]",
        "u if u else 1",
        "u # 2",
        "0,5*u",
        "1j",
        "sin",
        "sin(0,5)",
    ]
    + ["9" * 400, "9**9**9**9", "1/0", "-" * 100 + "u", "(" * 240 + "u" + ")" * 240, "u+" * 300 + "u"],
)
def test_anything_but_finite_arithmetic_is_refused(text):
    with pytest.raises(InputError):
        parse_formula(text, ["u"])({"u": U})


@settings(max_examples=1000, derandomize=True, deadline=None)
@given(st.text(max_size=40) | st.lists(st.sampled_from(TOKENS), max_size=12).map("".join))
def test_any_text_gives_finite_numbers_or_an_input_error(text):
    try:
        values = parse_formula(text, ["u", "a"])({"u": U, "a": 2.0})
    except InputError as error:
        assert str(error).endswith(".")
    else:
        assert values.shape == U.shape and np.isfinite(values).all()


@pytest.mark.parametrize(
    "text",
    [
        "cos(u)/tan(u/2)",
        "u**u - -u",
        "log(u)*log10(+u)",
        "sqrt(u) + atan(u)",
        "min(u, 1)*max(u, 1.2)*(u > 0.5)",
    ],
)
def test_slopes_against_differences(text):
    formula = parse_formula(text)
    differences = (formula({"u": U + 1e-6}) - formula({"u": U - 1e-6})) / 2e-6
    np.testing.assert_allclose(formula.with_slope("u", U)[1], differences, rtol=1e-6, atol=1e-8)


def test_linearity_is_read_from_the_formula():
    formula = parse_formula("a*exp(b*u) + c/2 - 1/d + f*a")
    assert [name for name in "abcdf" if formula.is_linear_in([name])] == ["a", "c", "f"]
    assert formula.is_linear_in(["a", "c"]) and not formula.is_linear_in(["a", "f"])


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("2u^2", "2*u^2"),
        ("2 sin(u)", "2*sin(u)"),
        ("sin(2pi u)", "sin(2*pi*u)"),
        ("3(u-1)(u+1)", "3*(u-1)*(u+1)"),
        ("u(1 - u)", "u*(1-u)"),
        ("-2u² + 1e-3u", "-2*u^2 + 0.001*u"),
        ("u^2 cos(u)", "u^2*cos(u)"),
        ("1/2 u", "0.5*u"),
        ("log10(u)", "log(u)/log(10)"),
    ],
)
def test_products_are_read_as_people_write_them(typed, meant):
    at = {"u": np.linspace(0.1, 2, 7)}
    np.testing.assert_allclose(parse_formula(typed)(at), parse_formula(meant)(at))


@pytest.mark.parametrize("typed", ["1/2u", "u^2u", "sin 2u", "2 3", "f(u)", "1,5u"])
def test_a_product_that_could_mean_two_things_is_refused(typed):
    with pytest.raises(InputError):
        parse_formula(typed)


@pytest.mark.parametrize(
    "text", ["-r^2*u", "max(u, r)/(1-r) - (u > 0.5)", "2^-r + abs(atan(u-pi))", "(u<=r)*ln(2+u)"]
)
def test_a_formula_spelled_with_a_value_is_the_same_formula(text):
    u, formula = np.linspace(-1, 1, 7), parse_formula(text)
    spelled = parse_formula(f"2*{formula.spelled({'r': -0.3})}^1", ["u"])
    np.testing.assert_allclose(spelled({"u": u}), 2 * formula({"u": u, "r": -0.3}))
