"""One argument of a problem: its declaration, and the checks of its value."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from math import inf, prod
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from benchsuite.contract import validation
from benchsuite.errors import InputError
from benchsuite.model.sparse import dense, is_sparse

REQUIRED = inspect.Parameter.empty
ANY_LENGTH = "*"  # the axis of a factor's columns: no size of the problem, and free in each array
DECIBEL_OFFSETS = {"dB": 0, "dBW": 0, "dBm": 30}  # the units in which figures may show a value
T = TypeVar("T")

if TYPE_CHECKING:

    class Converted(Generic[T]):
        """Annotates an argument that is read as a T, and may be given as a list, None and so on."""

        def __get__(self, problem: object, kind: object = None) -> T: ...

        def __set__(self, problem: object, value: Any) -> None: ...

else:

    class Converted:
        def __class_getitem__(cls, item: Any) -> Any:
            return item


@dataclass(frozen=True)
class Declaration:
    """What `argument` is told."""

    axes: tuple[str, ...] = ()
    dtype: type | None = None
    default: Any = REQUIRED
    broadcast: bool = False
    sparse: bool = False
    derived: Callable[[Any], Any] | None = None
    kw_only: bool | None = None
    label: str | None = None
    decibels: str | None = None
    csi: str | None = None


def argument(
    *axes: str,
    dtype: type | None = None,
    default: Any = REQUIRED,
    broadcast: bool = False,
    sparse: bool = False,
    derived: Callable[[Any], Any] | None = None,
    kw_only: bool | None = None,
    label: str | None = None,
    decibels: str | None = None,
    csi: str | None = None,
) -> Any:
    """Declare an argument in the body of a `Problem`, as `dataclasses.field` does in a dataclass.

    Args:
        *axes: The names of its axes, such as "K", "N". A number has none. Each axis becomes an
            attribute that holds its length. The axis "*" may have any length.
        dtype: `complex` makes real data complex, `float` refuses complex data, and `int` asks for
            a whole number. By default the data stays real or complex, as it comes.
        default: Its value if none is given. None makes it optional.
        broadcast: Whether one number may stand for all entries of a vector.
        sparse: Whether a sparse matrix stays sparse, as a SciPy CSR array.
        derived: A function of the problem that computes it, once it is read and was not given.
        kw_only: Whether it needs its keyword. The default is the class's `kw_only`.
        label: Its name and unit on the axes of figures.
        decibels: "dB", "dBW" or "dBm", if figures are to show it in decibels.
        csi: For a channel, which the setting `csi_error_db` estimates: "rows" if the error follows
            the mean power of each entry along the first axis, such as a user, or else "whole".

    Returns:
        The declaration. The attribute of a problem is then the checked, read-only value.

    Raises:
        InputError: For an axis that is no name, or options that do not fit the axes.

    Example:
        >>> class Multicast(Problem):
        ...     H: np.ndarray = argument("K", "N", dtype=complex)
        ...     power: float = argument(default=1.0, label="Transmit power (W)")
    """
    if not all(isinstance(axis, str) for axis in axes):
        raise InputError(
            f'argument takes the names of axes, as in argument("K", "N"), not {axes!r:.60}; give '
            "a default as default=…"
        )
    if dtype not in ((None, float, complex) if axes else (None, float, int)):
        allowed = "float or complex for an array" if axes else "float or int for a number"
        raise InputError(f"the dtype of an argument is {allowed}, not {dtype!r}")
    if (broadcast and len(axes) != 1) or (sparse and len(axes) != 2):
        raise InputError("broadcast is for an argument with one axis, and sparse for one with two")
    if csi not in ((None, "rows", "whole") if axes else (None,)):
        raise InputError(f'csi is "rows" or "whole", for an array, not {csi!r:.60}')
    shown = label, decibels
    return Declaration(axes, dtype, default, broadcast, sparse, derived, kw_only, *shown, csi)


@dataclass(frozen=True)
class Argument:
    """A declaration, completed by what its class says of axes, defaults and annotations."""

    name: str
    axes: tuple[str, ...]
    words: tuple[str | None, ...]  # what each axis counts, if the problem says
    limits: tuple[int, ...]
    default: Any
    whole: bool
    marks: tuple[Any, ...]  # of a number's annotation, such as Ge(1)
    dtype: type | None  # None keeps real data real
    paged: bool  # a stack of matrices, of which a single one needs no first axis
    broadcast: bool
    sparse: bool
    may_be_empty: bool  # along its first axis

    def check_size(self, shape: tuple[int, ...]) -> None:
        """Refuse an array past the limits, from its shape alone."""
        for length, axis, word, limit in zip(
            shape, self.axes, self.words, self.limits, strict=False
        ):
            if length > limit:
                size = f"{length} {word}s" if word else f"{axis} = {length}"
                raise InputError(f"{self.name} has {size}; the limit is {limit}")
        validation.check_entries(self.name, shape)

    def number(self, value: Any) -> float:
        """Check that a value is one finite number, within the limits of its annotation."""
        number = validation.number(self.name, value, self.whole)
        low, above, high = -inf, -inf, inf
        for mark in self.marks:
            low, above = getattr(mark, "ge", low), getattr(mark, "gt", above)
            high = getattr(mark, "le", high)
        if number <= above:
            wanted = "be positive" if above == 0 else f"be above {above:g}"
        elif not low <= number <= high:
            wanted = f"be {low:g} or more" if high == inf else f"lie in [{low:g}, {high:g}]"
        else:
            return number
        raise InputError(f"{self.name} must {wanted}, not {number:g}")

    def _shaped(self, value: Any) -> Any:
        """Add or drop the axes of length 1 in which a file's array may differ from ours."""
        axes = self.axes
        if len(axes) == 1:
            return value if value.ndim == 1 else np.atleast_1d(value.squeeze())
        if self.paged and value.ndim == len(axes) - 1:
            return value[None]
        if 2 <= value.ndim < len(axes):  # MATLAB drops trailing axes of length 1
            return value.reshape(value.shape + (1,) * (len(axes) - value.ndim))
        if axes[1] == ANY_LENGTH and value.ndim == 1:
            return value[:, None]
        if axes[1] == ANY_LENGTH and value.shape[1:] == (0,):
            return np.zeros((len(value), 1))
        return value

    def _mismatch(self, shape: tuple[int, ...], place: int, length: int) -> InputError:
        things = "entries" if len(shape) == 1 else "columns" if place else "rows"
        each = f", one per {self.words[place]}" if self.words[place] else ""
        needs = f"needs {length} {things}{each}: it " if len(shape) < 3 else ""
        square = "square, " if len(shape) == 2 and self.axes[0] == self.axes[1] else ""
        return InputError(
            f"{self.name} has shape {shape}, but {needs}must be {square}{' × '.join(self.axes)} "
            f"with {self.axes[place]} = {length}"
        )

    def array(self, value: Any, lengths: dict[str, int]) -> Any:
        """Check an array, and return it read-only.

        It must be finite and agree with the axes' `lengths`, to which its own are added.
        """
        stays_sparse = self.sparse and is_sparse(value)
        if stays_sparse:
            validation.check_sparse_size(self.name, value.shape, value.nnz)
        else:
            if is_sparse(value):
                self.check_size(value.shape)
            value = self._shaped(validation.numbers(self.name, dense(value)))
        if not prod(value.shape[self.may_be_empty :]):
            raise InputError(f"{self.name} is empty: shape {value.shape}")
        if value.ndim != len(self.axes):
            raise InputError(
                f"{self.name} must be {' × '.join(self.axes)}, not shape {value.shape}"
            )
        if self.broadcast and value.shape == (1,):
            value = np.repeat(value, lengths.get(self.axes[0], 1))
        for place, (axis, length) in enumerate(zip(self.axes, value.shape, strict=True)):
            if axis != ANY_LENGTH and lengths.setdefault(axis, length) != length:
                raise self._mismatch(value.shape, place, lengths[axis])
        if stays_sparse:
            return validation.finite_sparse(self.name, value, self.dtype)
        self.check_size(value.shape)
        return validation.frozen(validation.finite(self.name, value, self.dtype))
