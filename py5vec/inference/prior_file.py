"""bilby's files of priors, read without running them.

bilby's own reader evaluates each line, and imports any module that it names. Here a line may only
call one of `CLASSES`, on numbers, arithmetic with pi, and labels.
"""

import ast
import math
import operator
from collections.abc import Callable
from pathlib import Path
from typing import Any

from py5vec.errors import InputError
from py5vec.textfile import MEGABYTE, read_text

CLASSES = (
    *("Uniform", "LogUniform", "PowerLaw", "Gaussian", "Normal", "TruncatedGaussian"),
    *("TruncatedNormal", "HalfGaussian", "HalfNormal", "LogNormal", "LogGaussian", "Exponential"),
    *("FermiDirac", "Sine", "Cosine", "DeltaFunction", "StudentT", "Beta", "Logistic", "Cauchy"),
    *("Lorentzian", "Gamma", "ChiSquared", "Triangular", "Interped"),
)
_EXAMPLE = "h0 = LogUniform(minimum=1e-28, maximum=1e-22)"
_CONSTANTS = {"pi": math.pi, "inf": math.inf}
_LIBRARIES = ("", "np", "numpy", "math")  # which may stand before a constant
_OPERATIONS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_UNREADABLE = (SyntaxError, ValueError, RecursionError, MemoryError)


def read_statements(path: Path) -> dict[str, str]:
    """Each parameter's prior as text, without the file's comments and spacing."""
    text = read_text(path, "file of bilby's priors", limit=MEGABYTE)
    # Backslashes occur only in LaTeX labels, where Python would take them for escapes.
    lines = [line.strip().replace("\\", "/") for line in text.splitlines()]
    try:
        body = ast.parse("\n".join(lines)).body
        stated = [(line, ast.unparse(getattr(line, "value", None) or line)) for line in body]
    except _UNREADABLE as error:
        raise _not_a_prior(path, getattr(error, "lineno", None) or 1) from None
    statements = {}
    for line, prior in stated:
        match line:
            case ast.Assign(targets=[ast.Name(id=name)]):
                if name in statements:
                    raise InputError(f"{path}: {name} is given twice. Remove one.")
                statements[name] = prior
            case _:
                raise _not_a_prior(path, line.lineno)
    if not statements:
        raise InputError(f"{path}: holds only comments. Add a line such as {_EXAMPLE}.")
    return statements


def _not_a_prior(path: Path, line: int) -> InputError:
    return InputError(f"{path}: line {line} is not a bilby prior. Write it as in {_EXAMPLE}.")


def built(name: str, statement: str) -> Any:
    """The bilby prior, or the number, that the text of one parameter's prior stands for."""
    import bilby

    try:
        node = ast.parse(statement.strip(), mode="eval").body
        if not isinstance(node, ast.Call):
            return _number(node)
        library, _, kind = ast.unparse(node.func).rpartition(".")
        if kind not in CLASSES or library.partition(".")[0] not in ("", "bilby"):
            raise ValueError(f"its class must be one of {', '.join(CLASSES)}")
        options = {str(option.arg): _argument(option.value) for option in node.keywords}
        return getattr(bilby.core.prior, kind)(*map(_argument, node.args), **options)
    except (*_UNREADABLE, TypeError, ArithmeticError, IndexError) as error:
        raise InputError(
            f"the prior {name} = {statement[:80]} cannot be used: {str(error).rstrip('.')}. "
            f"Write it as in {_EXAMPLE}."
        ) from None


def _argument(node: ast.expr) -> Any:
    match node:
        case ast.Constant(value=str() | None):
            return node.value
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return [_number(item) for item in items]
        case ast.Call(args=[ast.List() as items]) if ast.unparse(node.func).endswith("array"):
            return _argument(items)
    return _number(node)


def _number(node: ast.expr) -> float:
    match node:
        case ast.Constant(value=int() | float() as value):
            return float(value)
        case ast.UnaryOp() if type(node.op) in _OPERATIONS:
            return float(_OPERATIONS[type(node.op)](_number(node.operand)))
        case ast.BinOp() if type(node.op) in _OPERATIONS:
            return float(_OPERATIONS[type(node.op)](_number(node.left), _number(node.right)))
    library, _, name = ast.unparse(node).rpartition(".")
    if library in _LIBRARIES and name in _CONSTANTS:
        return _CONSTANTS[name]
    raise ValueError(f"{ast.unparse(node)[:40]} is not a number, or arithmetic with pi")
