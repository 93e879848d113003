"""Formulas in model files are arithmetic, and nothing else."""

import ast
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from respiro.models.expressions import FUNCTIONS, ExpressionError, parse

VALUES = {"a": 1.5, "b": 0.25}
leaves = st.sampled_from([*VALUES.items(), ("2", 2.0), ("1e-1", 0.1)])


def combine(parts):
    """Formulas with the values that they should have."""
    pairs = st.tuples(parts, parts)
    return st.one_of(
        pairs.map(lambda p: (f"({p[0][0]} + {p[1][0]})", p[0][1] + p[1][1])),
        pairs.map(lambda p: (f"({p[0][0]} * {p[1][0]})", p[0][1] * p[1][1])),
        pairs.map(lambda p: (f"({p[0][0]} / {p[1][0]})", p[0][1] / p[1][1])),
        pairs.map(lambda p: (f"max({p[0][0]}, {p[1][0]})", max(p[0][1], p[1][1]))),
        parts.map(lambda p: (f"sqrt({p[0]})", math.sqrt(p[1]))),
    )


@given(st.recursive(leaves, combine, max_leaves=8))
def test_arithmetic_has_its_usual_value(formula):
    text, value = formula
    assert float(parse(text, VALUES).evaluate(VALUES)) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2 * a^2", 4.5),
        ("-a^2", -2.25),
        ("−a × b", -0.375),
        (" a ·\n b ", 0.375),
        ("monod(a, b) + 2 * inhibit(a, b)", 8 / 7),
        ("contois(a, 2, b)", 0.75),
        ("log(exp(a)) - min(a, b)", 1.25),
    ],
)
def test_formulas_as_papers_print_them(text, value):
    assert float(parse(text, VALUES).evaluate(VALUES)) == pytest.approx(value)


TOKENS = [*VALUES, *FUNCTIONS, "1", "'x'", "lambda", " if ", " else ", "__import__", *"()[]{}.,:+-*/%<=@ #"]
ARITHMETIC = (ast.Constant, ast.Name, ast.Load, ast.Call, ast.BinOp, ast.UnaryOp, ast.UAdd, ast.USub)
ARITHMETIC += (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow)


@given(
    st.lists(
        st.text(max_size=20) | st.lists(st.sampled_from(TOKENS), max_size=6).map("".join),
        min_size=4,
        max_size=8,
    )
)
def test_any_text_is_arithmetic_or_is_refused(texts):
    for text in texts:
        try:
            expression = parse(text, VALUES)
        except ExpressionError:
            continue
        assert all(isinstance(node, ARITHMETIC) for node in ast.walk(expression.tree))
        assert expression.names <= VALUES.keys()
        assert expression.evaluate(VALUES).is_scalar()


@pytest.mark.parametrize(
    "text",
    [
        *(
            "__import__('os')",
            "a.real",
            "a[0]",
            "'a'",
            "lambda: 1",
            "a if b else 1",
            "a < b",
            "a % b",
            "True",
        ),
        *("1j", "exp(x=a)", "exp(*a)", "(a := 1)", "f'{a}'", "a # b", "a; b", "exp", "1e999", "a\0", ""),
        pytest.param("(" * 900 + "a" + ")" * 900, id="deep brackets"),
        pytest.param("-" * 1900 + "a", id="deep signs"),
        pytest.param("a + " * 600 + "a", id="long"),
    ],
)
def test_everything_else_is_refused(text):
    with pytest.raises(ExpressionError):
        parse(text, VALUES)
