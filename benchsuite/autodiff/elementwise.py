"""The rules of functions that work entry by entry. g is the slope of the result y."""

from typing import Any

import numpy as np

from benchsuite.autodiff.graph import Array, Rule, Slope
from benchsuite.autodiff.traced import (
    UFUNCS,
    Traced,
    Untraceable,
    aligned,
    applied,
    stands_in_for,
)

_TINY = 1e-150  # keeps the slope of a root finite at zero
_LN2, _LN10 = np.log(2), np.log(10)

_SLOPES: dict[str, tuple[Slope | None, ...]] = {
    "add": (lambda g, y, a, b: g, lambda g, y, a, b: g),
    "subtract": (lambda g, y, a, b: g, lambda g, y, a, b: -g),
    "multiply": (lambda g, y, a, b: g * b, lambda g, y, a, b: g * a),
    "divide": (lambda g, y, a, b: g / b, lambda g, y, a, b: -g * y / b),
    "negative": (lambda g, y, x: -g,),
    "positive": (lambda g, y, x: g,),
    "reciprocal": (lambda g, y, x: -g * y * y,),
    "conjugate": (lambda g, y, x: g.conj(),),
    "sqrt": (lambda g, y, x: g / (2 * y + _TINY),),
    "exp": (lambda g, y, x: g * y,),
    "exp2": (lambda g, y, x: g * y * _LN2,),
    "expm1": (lambda g, y, x: g * (y + 1),),
    "log": (lambda g, y, x: g / x,),
    "log2": (lambda g, y, x: g / (_LN2 * x),),
    "log10": (lambda g, y, x: g / (_LN10 * x),),
    "log1p": (lambda g, y, x: g / (1 + x),),
    "logaddexp": (lambda g, y, a, b: g * np.exp(a - y), lambda g, y, a, b: g * np.exp(b - y)),
    "sin": (lambda g, y, x: g * np.cos(x),),
    "cos": (lambda g, y, x: -g * np.sin(x),),
    "tan": (lambda g, y, x: g * (1 + y * y),),
    "sinh": (lambda g, y, x: g * np.cosh(x),),
    "cosh": (lambda g, y, x: g * np.sinh(x),),
    "tanh": (lambda g, y, x: g * (1 - y * y),),
    "arcsin": (lambda g, y, x: g / np.cos(y),),
    "arccos": (lambda g, y, x: -g / np.sin(y),),
    "arctan": (lambda g, y, x: g / (1 + x * x),),
    "arcsinh": (lambda g, y, x: g / np.cosh(y),),
    "arctan2": (
        lambda g, y, a, b: g * b / (a * a + b * b),
        lambda g, y, a, b: -g * a / (a * a + b * b),
    ),
    "hypot": (lambda g, y, a, b: g * a / (y + _TINY), lambda g, y, a, b: g * b / (y + _TINY)),
    "deg2rad": (lambda g, y, x: g * (np.pi / 180),),
    "radians": (lambda g, y, x: g * (np.pi / 180),),
    "rad2deg": (lambda g, y, x: g * (180 / np.pi),),
    "degrees": (lambda g, y, x: g * (180 / np.pi),),
    # Those of scipy.special.
    "erf": (lambda g, y, x: 2 / np.sqrt(np.pi) * g * np.exp(-x * x),),
    "erfc": (lambda g, y, x: -2 / np.sqrt(np.pi) * g * np.exp(-x * x),),
    "ndtr": (lambda g, y, x: g * np.exp(-x * x / 2) / np.sqrt(2 * np.pi),),
    "expit": (lambda g, y, x: g * y * (1 - y),),
    # These are piecewise constant.
    **dict.fromkeys(("less", "less_equal", "greater", "greater_equal"), (None, None)),
    **dict.fromkeys(("equal", "not_equal", "bitwise_and", "bitwise_or"), (None, None)),
    **dict.fromkeys(("logical_and", "logical_or"), (None, None)),
    **dict.fromkeys(("logical_not", "invert"), (None,)),
}


def _plain(ufunc: Any, *operands: Any) -> Traced:
    return applied(Rule(ufunc.__name__, ufunc, _SLOPES[ufunc.__name__]), *aligned(*operands))


def _squared_modulus(z: Array) -> Array:
    return z.real**2 + z.imag**2 if z.dtype.kind == "c" else z * z


_SQUARED_MODULUS = Rule("squared modulus", _squared_modulus, (lambda g, y, z: 2 * g * z.conj(),))
_REAL_MODULUS = Rule("modulus", np.abs, (lambda g, y, x: g * np.sign(x),))
_POWER = Rule(
    "power",
    np.power,
    (lambda g, y, a, b: g * b * a ** (b - 1.0), lambda g, y, a, b: g * y * np.log(a + 0 * y)),
)


def squared_modulus(z: Traced) -> Any:
    return applied(_SQUARED_MODULUS, z)


def _modulus(ufunc: Any, z: Traced) -> Any:
    return np.sqrt(squared_modulus(z)) if z.dtype.kind == "c" else applied(_REAL_MODULUS, z)


def _power(ufunc: Any, base: Any, exponent: Any) -> Any:
    if isinstance(exponent, Traced) or np.ndim(exponent):
        return applied(_POWER, *aligned(base, exponent))
    n = np.asarray(exponent).item()
    if n == 1:
        return base.copy()
    if n == 0.5:
        return np.sqrt(base)
    is_root = base.node.rule is not None and base.node.rule.name == "sqrt"
    if is_root and n in (2, 4):  # so |z|² and ‖z‖² are smooth at zero
        return Traced(base.node.parents[0]) ** (n // 2)
    slope = (lambda g, y, x: n * g * x ** (n - 1)) if n else None
    return applied(Rule(("power", n), lambda x: x**n, (slope,)), base)


UFUNCS.update(dict.fromkeys(_SLOPES, _plain), absolute=_modulus, power=_power)
UFUNCS["square"] = lambda ufunc, x: x**2


@stands_in_for(np.real)
def _real(z: Traced) -> Traced:
    return applied(Rule("real", np.real, (lambda g, y, z: g,)), z)


@stands_in_for(np.imag)
def _imag(z: Traced) -> Traced:
    return applied(Rule("imag", np.imag, (lambda g, y, z: -1j * g,)), z)


@stands_in_for(np.angle)
def _angle(z: Traced) -> Traced:
    return applied(Rule("angle", np.angle, (lambda g, y, z: -1j * g / z,)), z)


@stands_in_for(np.astype)
def _astype(x: Traced, dtype: Any) -> Traced:
    slope = (lambda g, y, x: g) if np.dtype(dtype).kind in "fc" else None
    return applied(Rule(("astype", np.dtype(dtype)), lambda x: x.astype(dtype), (slope,)), x)


@stands_in_for(np.where)
def _where(condition: Any, *choices: Any) -> Traced:
    if len(choices) != 2:
        raise Untraceable("this gives indices that vary. Write np.where(condition, a, b)")
    slopes = (
        None,
        lambda g, y, condition, a, b: np.where(condition, g, 0),
        lambda g, y, condition, a, b: np.where(condition, 0, g),
    )
    return applied(Rule("where", np.where, slopes), *aligned(condition, *choices))
