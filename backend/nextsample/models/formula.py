"""Read a typed formula. Python's parser finds its structure; nothing in it is ever run."""

import ast
import math
import re

from nextsample.errors import InvalidInput
from nextsample.models.expression import OPERATIONS, Expression, apply
from nextsample.validation import suggestion

MAX_LENGTH = 1000
MAX_DEPTH = 40

_OPERATORS = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "div", ast.Pow: "pow"}
_ALIASES = {"ln": "log", "asin": "arcsin", "acos": "arccos", "atan": "arctan", "atan2": "arctan2", "asinh": "arcsinh"}
_INTERNAL = {*_OPERATORS.values(), "neg", "sign", "or_zero"}
FUNCTIONS = {name: name for name in sorted(OPERATIONS.keys() - _INTERNAL)} | _ALIASES
_TWO_ARGUMENTS = {"min", "max", "hypot", "arctan2"}

_TYPOGRAPHY = str.maketrans({"^": "**", "−": "-", "–": "-", "·": "*", "×": "*", "²": "**2", "³": "**3"})
_LEFT_SIDE = re.compile(r"^\s*\w+\s*(\(\s*[tx]\s*\)\s*)?=")
_TOKEN = re.compile(
    r"(?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?)|(?P<name>[^\W\d]\w*)|\*\*|[-+*/(),]|(?P<other>\S)"
)


def _refuse(cause: str) -> InvalidInput:
    return InvalidInput(f"model.formula: {cause}")


def parse_formula(text: str) -> Expression:
    if len(text) > MAX_LENGTH:
        raise _refuse(f"is {len(text)} characters long; the limit is {MAX_LENGTH}")
    # Python sees only placeholders, so `lambda` and `µ` are names like any other.
    words: list[float | str] = []
    source = []
    for token in _TOKEN.finditer(_LEFT_SIDE.sub("", text).translate(_TYPOGRAPHY)):
        if token["other"]:
            raise _refuse(f"cannot hold {token[0]!a}; use names, numbers, functions, + - * / ^ and round brackets")
        if token["number"] or token["name"]:
            source.append(f"w{len(words)}")
            words.append(float(token[0]) if token["number"] else token[0])
        else:
            source.append(token[0])
    try:
        tree = ast.parse(" ".join(source), mode="eval")
    except (SyntaxError, RecursionError, MemoryError):
        raise _refuse("cannot be read; check the brackets, and write * for every product") from None
    return _convert(tree.body, words, 1)


def _convert(node: ast.expr, words: list[float | str], depth: int) -> Expression:
    if depth > MAX_DEPTH:
        raise _refuse(f"nests more than {MAX_DEPTH} operations deep; simplify it")

    def convert(*children: ast.expr) -> list[Expression]:
        return [_convert(child, words, depth + 1) for child in children]

    match node:
        case ast.Name(id=placeholder):
            word = words[int(placeholder[1:])]
            if word in FUNCTIONS:
                raise _refuse(f"{word} is a function; write {word}(...), or give the parameter another name")
            return math.pi if word in ("pi", "π") else word
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            return apply(_OPERATORS[type(operator)], *convert(left, right))
        case ast.UnaryOp(ast.USub(), operand):
            return apply("neg", *convert(operand))
        case ast.UnaryOp(ast.UAdd(), operand):
            return convert(operand)[0]
        case ast.Call(ast.Name(id=placeholder), arguments, []):
            name = str(words[int(placeholder[1:])])
            if name not in FUNCTIONS:
                raise _refuse(f"unknown function {name} (a product needs a *); {suggestion(name.lower(), FUNCTIONS)}")
            wanted = 2 if FUNCTIONS[name] in _TWO_ARGUMENTS else 1
            if len(arguments) != wanted:
                raise _refuse(f"{name} takes {wanted} argument(s), not {len(arguments)}; decimals need a point")
            return apply(FUNCTIONS[name], *convert(*arguments))
    raise _refuse("is not one arithmetic expression; check the commas, and write * for every product")
