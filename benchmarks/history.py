"""Runtime, memory, quality, iterations and exponents of every solver, over each sweep.

asv runs every class with a public name in this file, such as `UnitModulusMTime`.
"""

import html
from collections.abc import Callable, Iterator
from functools import wraps
from typing import Any

from . import measures, sweeps


def _titled(benchmark: Callable[..., Any], sweep: sweeps.Sweep) -> Callable[..., Any]:
    """Copy a benchmark with a title for this sweep. asv reads a title only from the function."""

    @wraps(benchmark)
    def copy(*arguments: Any) -> Any:
        return benchmark(*arguments)

    measure = str(benchmark.__doc__).splitlines()[0]
    title = f"{sweep.problem} over {sweep.axis}: {measure.lower()}"
    copy.pretty_name = html.escape(title)  # type: ignore[attr-defined]
    return copy


def _classes(sweep: sweeps.Sweep) -> Iterator[type]:
    solvers = sweeps.solver_names(sweep)
    for base, params in (
        (measures._Time, [solvers, sweep.sizes]),
        (measures._Quality, [solvers, sweep.sizes]),
        (measures._Memory, [solvers, sweep.memory or sweep.sizes]),
        (measures._Exponent, [solvers]),
    ):
        if sweep.setting and base is measures._Exponent:
            continue
        name = (
            sweep.title
            + (sweep.axis.title() if sweep.setting else sweep.axis)
            + base.__name__.lstrip("_")
        )
        names = ["solver", sweep.axis][: len(params)]
        body: dict[str, Any] = {"sweep": sweep, "params": params, "param_names": names}
        for method, benchmark in vars(base).items():
            if method.startswith(("time_", "track_", "peakmem_")):
                body[method] = _titled(benchmark, sweep)
        yield type(name, (base,), body | {"__module__": __name__})


for _sweep in sweeps.sweeps("asv"):
    globals().update({_class.__name__: _class for _class in _classes(_sweep)})
