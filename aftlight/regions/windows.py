"""Window laws: how far (km) and how long (days) an earthquake's aftershocks reach."""

import ast
import math
import operator
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from aftlight.errors import InputError

RADIUS_LAWS = {
    "gardner-knopoff": "10^(0.1238*M + 0.983)",
    "uhrhammer": "exp(-1.024 + 0.804*M)",
    "gruenthal": "exp(1.77 + sqrt(0.037 + 1.02*M))",
    "kagan": "0.02 * 10^(M/2)",
    "christophersen": "10^(0.51*M - 1.65)",
}
DURATION_LAWS = {
    "gardner-knopoff": "10^(0.5409*M - 0.547) if M < 6.5 else 10^(0.032*M + 2.7389)",
    "uhrhammer": "exp(-2.87 + 1.235*M)",
    "gruenthal": "exp(-3.95 + sqrt(0.62 + 17.32*M)) if M < 6.5 else 10^(2.8 + 0.024*M)",
}
LONGEST_EXPRESSION = 300

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_FUNCTIONS: dict[str, Callable[..., float]] = {
    "exp": math.exp,
    "sqrt": math.sqrt,
    "log": math.log,
    "log10": math.log10,
    "abs": abs,
    "min": min,
    "max": max,
}


def radius_km(law: str, magnitude: float) -> float:
    """Give the radius, in km, of the circle that holds the aftershocks of an earthquake.

    `law` is a name from RADIUS_LAWS, which lists each formula under its authors' name, or an expression in
    M. For example, Uhrhammer's law is exp(−1.024 + 0.804 M), which is about 72 km at M6.6.
    """
    return evaluate(RADIUS_LAWS.get(law, law), magnitude)


def duration_days(law: str, magnitude: float) -> float:
    """Give the time, in days, for which later earthquakes count as aftershocks of an earthquake.

    `law` is a name from DURATION_LAWS, which lists each formula under its authors' name, or an expression
    in M. For example, Uhrhammer's law is exp(−2.87 + 1.235 M), which is about 197 days at M6.6.
    """
    return evaluate(DURATION_LAWS.get(law, law), magnitude)


@lru_cache(maxsize=4096)
def evaluate(expression: str, magnitude: float) -> float:
    """The value of an expression in M, in Python's or MATLAB's notation. Nothing is executed."""
    if len(expression) > LONGEST_EXPRESSION:
        raise InputError(f"an expression may have at most {LONGEST_EXPRESSION} characters")
    source = expression.strip().replace(".^", "^").replace(".*", "*").replace("./", "/").replace("^", "**")
    try:
        return float(_value(ast.parse(source, mode="eval").body, magnitude))
    except InputError:
        raise
    except (SyntaxError, RecursionError, MemoryError) as error:
        raise InputError(f"{expression!r} is not an expression in M") from error
    except (ArithmeticError, ValueError, TypeError) as error:
        raise InputError(f"{expression!r} has no value at M{magnitude:g}") from error


def _value(node: ast.expr, magnitude: float) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.Name(id="M"):
            return magnitude
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_value(operand, magnitude))
        case (
            ast.BinOp(left=left, op=op, right=right) | ast.Compare(left=left, ops=[op], comparators=[right])
        ) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_value(left, magnitude), _value(right, magnitude))
        case ast.IfExp(test=test, body=body, orelse=otherwise):
            return _value(body if _value(test, magnitude) else otherwise, magnitude)
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name in _FUNCTIONS:
            return _FUNCTIONS[name](*(_value(argument, magnitude) for argument in arguments))
    raise InputError(
        f"{ast.unparse(node)!r} is not allowed; use numbers, M, + - * / ^, "
        f"'a if M < x else b' and {', '.join(_FUNCTIONS)}"
    )
