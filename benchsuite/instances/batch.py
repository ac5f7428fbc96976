"""A batch: instances of one problem, with the solvers and the settings that they share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from benchsuite.errors import InputError
from benchsuite.formulations import Problem
from benchsuite.instances import from_file
from benchsuite.instances.families import family_named
from benchsuite.instances.instance import MAX_RUNS, Instance

Sweep = dict[str, list[Any]]


@dataclass(frozen=True)
class Source:
    """Instances that are counted at once and made on demand."""

    count: int
    instances: Callable[[], Iterator[Instance]]
    description: str = ""  # what was read from a file


@dataclass(frozen=True)
class Batch:
    problem: type[Problem]
    source: Source
    solvers: Sequence[str] = field(default_factory=list)
    timeout: float | None = None
    repeats: int | None = None
    precision: str = "double"
    stop_on_timeout: bool = False


def check_runs(runs: int) -> None:
    if runs > MAX_RUNS:
        raise InputError(f"this makes {runs:,} runs or more; the limit is {MAX_RUNS:,} to a suite")


def _points(sweep: Sweep, each: int) -> list[dict[str, Any]]:
    for name, values in sweep.items():
        if not values:
            raise InputError(f"{name} = [] sweeps over nothing")
    check_runs(each * prod(map(len, sweep.values())))
    return [dict(zip(sweep, values, strict=True)) for values in product(*sweep.values())]


def generated(kind: type[Problem], name: str, sweep: Sweep, seeds: Sequence[int]) -> Source:
    family = family_named(kind.name, name)
    parsed = (family.parameters.parse(point, "parameter") for point in _points(sweep, len(seeds)))
    points = [parameters.identity() for parameters in dict.fromkeys(parsed)]

    def instances() -> Iterator[Instance]:
        for parameters in points:
            for seed in seeds:
                yield Instance(kind.name, name, parameters, seed, family.version)

    return Source(len(points) * len(seeds), instances)


def stored(
    kind: type[Problem],
    path: Path,
    *,
    name: str,
    var: dict[str, str],
    axes: str | None,
    sweep: Sweep,
    seeds: Sequence[int],
) -> Source:
    """A file's draws, each checked now. Draw d of D has the seeds d + D·seed."""
    contents = from_file.read(kind, path, var, axes, sweep)
    points = _points(sweep, contents.draws * len(seeds))

    def instances(seeds: Sequence[int] = seeds) -> Iterator[Instance]:
        for point, seed in product(points, seeds):
            shown = var | {k: v if isinstance(v, int | float) else str(v) for k, v in point.items()}
            for draw, data in enumerate(contents):
                own = contents.seed + draw + contents.draws * seed
                yield Instance(kind.name, name, shown, own, None, data | point, draw)

    for instance in instances(seeds[:1]):
        try:
            instance.build()
        except InputError as error:
            where = f", draw {instance.draw}" * (contents.draws > 1)
            others = not var and len(contents.arguments) > 1
            hint = f" (it read {', '.join(contents.arguments)}; --var reads only what it names)"
            raise InputError(f"{path}{where}: {error}{hint * others}") from None
    return Source(len(points) * contents.draws * len(seeds), instances, contents.description)
