"""Arithmetic in model files: parsed from a whitelist, evaluated on numbers or CasADi symbols."""

import ast
import math
import operator
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import casadi as ca

from respiro.errors import suggest

MAX_LENGTH = 2000
MAX_DEPTH = 100
# Keeps 0/0 at zero when a substrate and its biomass are both gone; far below any concentration.
TINY = 1e-12

FUNCTIONS: dict[str, tuple[int, Callable[..., Any]]] = {
    "monod": (2, lambda substrate, half: substrate / (half + substrate + TINY)),
    "inhibit": (2, lambda inhibitor, half: half / (half + inhibitor + TINY)),
    # monod(substrate / biomass, half), in a form that stays smooth as the biomass vanishes
    "contois": (3, lambda substrate, biomass, half: substrate / (half * biomass + substrate + TINY)),
    "exp": (1, ca.exp),
    "log": (1, ca.log),
    "sqrt": (1, ca.sqrt),
    "min": (2, ca.fmin),
    "max": (2, ca.fmax),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_AS_PRINTED = str.maketrans({"^": "**", "−": "-", "–": "-", "×": "*", "·": "*", "\n": " ", "\xa0": " "})
_GRAMMAR = f"Use numbers, names, + - * / ^, brackets and the functions {', '.join(FUNCTIONS)}."


class ExpressionError(ValueError):
    """What is wrong with an expression, and the cure. The caller knows the place."""


@dataclass(frozen=True)
class Expression:
    text: str
    names: frozenset[str]
    tree: ast.expr

    def evaluate(self, values: Mapping[str, Any], vanishing: Collection[str] = ()) -> ca.SX:
        """The value as a CasADi scalar. A divisor that holds a `vanishing` name may be zero."""

        def value(node: ast.expr) -> Any:
            match node:
                case ast.Constant(value=int(number) | float(number)):
                    return ca.SX(float(number))
                case ast.Name(id=name):
                    return ca.SX(values[name])
                case ast.UnaryOp(op=sign, operand=operand):
                    return _OPERATORS[type(sign)](value(operand))
                case ast.BinOp(left=left, op=ast.Div(), right=right) if _names(right) & set(vanishing):
                    return value(left) / (value(right) + TINY)
                case ast.BinOp(left=left, op=operation, right=right):
                    return _OPERATORS[type(operation)](value(left), value(right))
                case ast.Call(func=ast.Name(id=name), args=arguments):
                    return FUNCTIONS[name][1](*map(value, arguments))

        return value(self.tree)


def parse(text: str | float, known: Collection[str]) -> Expression:
    """An expression that may use the known names."""
    text = f"{text:.12g}" if isinstance(text, float) else str(text).strip()
    if len(text) > MAX_LENGTH:
        raise ExpressionError(f"the expression is longer than {MAX_LENGTH} characters. Shorten it")
    try:
        if "#" in text:  # Python would drop the rest as a comment
            raise SyntaxError
        tree = ast.parse(text.translate(_AS_PRINTED), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ExpressionError(
            f"cannot read '{text[:80]}'. Write every * out, and close every bracket. {_GRAMMAR}"
        ) from None
    _check(tree, known, 0)
    return Expression(text, _names(tree), tree)


def _check(node: ast.expr, known: Collection[str], depth: int) -> None:
    if depth > MAX_DEPTH:
        raise ExpressionError(f"the expression is nested more than {MAX_DEPTH} levels deep. Simplify it")
    children: list[ast.expr] = []
    match node:
        case ast.Constant(value=int(number) | float(number)) if not isinstance(number, bool):
            if abs(number) > 1e300 or not math.isfinite(number):
                raise ExpressionError("a number is too large. Check its exponent")
        case ast.Name(id=name):
            if name not in known:
                raise ExpressionError(f"'{name}' is not known here. {suggest(name, known)}")
        case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
            children = [operand]
        case ast.BinOp(left=left, op=operation, right=right) if type(operation) in _OPERATORS:
            children = [left, right]
        case ast.Call(func=ast.Name(id=name), args=children, keywords=[]) if name in FUNCTIONS:
            if len(children) != FUNCTIONS[name][0]:
                raise ExpressionError(f"{name} takes {FUNCTIONS[name][0]} arguments, not {len(children)}")
        case ast.Call(func=ast.Name(id=name)) if name not in FUNCTIONS:
            cure = "Write a * before the bracket" if name in known else suggest(name, FUNCTIONS)
            raise ExpressionError(f"'{name}' is not a function. {cure}")
        case ast.List() | ast.Set() | ast.Subscript():
            raise ExpressionError("only round brackets can be used. Replace [ ] and { } with ( )")
        case ast.Tuple():
            raise ExpressionError("a comma stands outside a function. Write decimals with a point")
        case _:
            raise ExpressionError(f"this is not plain arithmetic. {_GRAMMAR}")
    for child in children:
        _check(child, known, depth + 1)


def _names(tree: ast.expr) -> frozenset[str]:
    called = {id(node.func) for node in ast.walk(tree) if isinstance(node, ast.Call)}
    return frozenset(n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and id(n) not in called)
