"""The object that stands for an array while code is traced. It hands each call to a rule."""

from collections.abc import Callable, Iterator
from typing import Any, NoReturn, TypeVar

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from benchsuite.autodiff.graph import Node, Rule

F = TypeVar("F", bound=Callable[..., Any])
FUNCTIONS: dict[Callable[..., Any], Callable[..., Any]] = {}  # what stands in for NumPy's
UFUNCS: dict[str, Callable[..., Any]] = {}  # by name, and given the ufunc first
# The methods of an array that are functions of NumPy too.
METHODS = (
    *("sum", "mean", "prod", "min", "max", "std", "var", "cumsum", "trace", "diagonal", "ravel"),
    *("squeeze", "swapaxes", "repeat", "take", "clip", "dot", "conj", "conjugate", "all", "any"),
)


class Untraceable(TypeError):
    """The code does something to a traced array that has no rule. The message has the fix."""


def stands_in_for(*functions: Callable[..., Any]) -> Callable[[F], F]:
    """Register a function as the traced form of these functions of NumPy."""

    def register(stand_in: F) -> F:
        FUNCTIONS.update(dict.fromkeys(functions, stand_in))
        return stand_in

    return register


class Traced(NDArrayOperatorsMixin):
    """An array that depends on the inputs. An assignment to it gives it a new node."""

    def __init__(self, node: Node) -> None:
        self.node = node

    @property
    def shape(self) -> tuple[int, ...]:
        return self.node.example.shape[1:]

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return self.node.example.size

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.node.example.dtype

    @property
    def real(self) -> Any:
        return FUNCTIONS[np.real](self)

    @property
    def imag(self) -> Any:
        return FUNCTIONS[np.imag](self)

    @property
    def T(self) -> Any:
        return self.transpose()

    @property
    def mT(self) -> Any:
        return self.swapaxes(-1, -2)

    def transpose(self, *axes: Any) -> Any:
        return FUNCTIONS[np.transpose](self, axes[0] if len(axes) == 1 else axes or None)

    def reshape(self, *shape: Any, order: str = "C") -> Any:
        return FUNCTIONS[np.reshape](self, shape[0] if len(shape) == 1 else shape, order)

    def flatten(self, order: str = "C") -> Any:
        return self.reshape(-1, order=order)

    def item(self) -> Any:
        return self.reshape(())

    def astype(self, dtype: Any) -> Any:
        return FUNCTIONS[np.astype](self, dtype)

    def copy(self) -> "Traced":
        return Traced(self.node)

    def __getattr__(self, name: str) -> Any:
        if name in METHODS:
            return lambda *values, **named: getattr(np, name)(self, *values, **named)
        raise AttributeError(f"an array's .{name} is not traced. The manual lists what is")

    def __len__(self) -> int:
        return len(self.node.example[0])

    def __iter__(self) -> Iterator[Any]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, key: Any) -> Any:
        return FUNCTIONS[np.ndarray.__getitem__](self, key)

    def __setitem__(self, key: Any, value: Any) -> None:
        FUNCTIONS[np.ndarray.__setitem__](self, key, value)

    def __array_ufunc__(self, ufunc: Any, method: Any, *inputs: Any, **named: Any) -> Any:
        (out,) = named.pop("out", (None,))
        if out is not None and not isinstance(out, Traced):
            raise Untraceable("+= and its like write into a plain array. Write R = R + …")
        if ufunc.__name__ not in UFUNCS or method != "__call__" or named:
            call = ufunc.__name__ if method == "__call__" else f"{ufunc.__name__}.{method}"
            keywords = f" with {', '.join(named)}=" if ufunc.__name__ in UFUNCS and named else ""
            raise Untraceable(f"{call}{keywords} is not traced. The manual lists what is")
        result = UFUNCS[ufunc.__name__](ufunc, *inputs)
        if out is None or not out.shape:  # NumPy's scalars do not change in place
            return result
        out.node = result.node
        return out

    def __array_function__(self, function: Any, types: Any, values: Any, named: Any) -> Any:
        if function not in FUNCTIONS:
            name = f"{function.__module__}.{function.__name__}"
            raise Untraceable(f"{name} is not traced. The manual lists what is")
        try:
            return FUNCTIONS[function](*values, **named)
        except TypeError as error:
            refused = [name for name in named if f"keyword argument '{name}'" in str(error)]
            if refused:
                raise Untraceable(f"{function.__name__} is not traced with {refused[0]}=") from None
            raise

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise Untraceable(
            "this needs a plain array. Write np.stack([…]) for np.array([…]), and also inside "
            "np.sum([…]) or in place of filling np.zeros. Leave np.asarray out. Write H @ W for "
            "H.dot(W), np.linalg and np.block for scipy.linalg, and np.where for an index that "
            "varies. The manual lists what is traced"
        )

    def __bool__(self) -> NoReturn:
        raise Untraceable(
            "this branches on a value that varies. Write np.where for `if`, and np.min, np.max, "
            "np.minimum or np.maximum for the built-in min and max"
        )

    def __float__(self) -> NoReturn:
        raise Untraceable(
            "this needs a plain number. Leave float() out, and write np.log2 for math.log2. In "
            "place of filling np.zeros, use np.stack([…]) or np.zeros_like of a varying array"
        )

    __complex__ = __int__ = __index__ = __float__


def lifted(value: Any) -> Traced:
    """Give any operand as a traced array. A list of them is stacked."""
    if isinstance(value, Traced):
        return value
    if isinstance(value, list | tuple) and value:
        return FUNCTIONS[np.stack]([lifted(part) for part in value])
    return Traced(Node.constant(value))


def applied(rule: Rule, *operands: Any) -> Any:
    """Record a rule's result."""
    return Traced(Node.result(rule, tuple(lifted(operand).node for operand in operands)))


def aligned(*operands: Any) -> list[Traced]:
    """Give the operands one rank, so that they broadcast behind the batch's axis."""
    arrays = [lifted(operand) for operand in operands]
    rank = max(array.ndim for array in arrays)
    return [array.reshape((1,) * (rank - array.ndim) + array.shape) for array in arrays]
