"""An instance: a name for one problem, and what it takes to build that problem anywhere."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from benchsuite.formulations import PROBLEMS, Problem

MAX_RUNS = 1_000_000  # in one suite


def label(family: str, parameters: dict[str, Any]) -> str:
    """`wishart[M=16]`: what the instances of one group share."""
    shown = (f"{k}={str(v).removesuffix('.0')}" for k, v in parameters.items())
    return f"{family}[{','.join(shown)}]" if parameters else family


@dataclass(frozen=True, eq=False)
class Instance:
    problem: str
    family: str  # a generator's name, or a file's
    parameters: dict[str, Any]
    seed: int  # of the generator, of the start and of the solver's own stream
    version: int | None = 1  # of the generator; None for a file
    data: dict[str, Any] | None = field(default=None, repr=False)  # a file's arguments
    draw: int | None = None  # the position in a file

    @cached_property
    def id(self) -> str:
        group = label(self.family, self.parameters)
        return f"{group}{f'/v{self.version}' if self.version else ''}/{self.seed}"

    @cached_property
    def digest(self) -> str | None:
        """A hash of a file's numbers and the seed. A generated instance is fixed by its id."""
        if self.data is None:
            return None
        digest = hashlib.sha256(str(self.seed).encode())
        for name, value in sorted(self.data.items()):
            digest.update(f"{name}{np.shape(value)}".encode())
            digest.update(np.ascontiguousarray(value, complex).data)
        return digest.hexdigest()[:16]

    def describe(self) -> dict[str, Any]:
        """What a result folder keeps of it, apart from a file's numbers."""
        names = ("family", "parameters", "seed", "version", "draw", "digest")
        return {"problem": self.problem, "instance": self.id} | {n: getattr(self, n) for n in names}

    def build(self) -> Problem:
        if self.data is not None:
            return PROBLEMS[self.problem].from_arguments(self.data)
        from benchsuite.instances.families import generate

        return generate(self.problem, self.family, self.seed, **self.parameters)


def checksum(problem: Problem) -> float:
    """A number that moves when the data does, but not with the BLAS build's rounding."""
    total = 0.0
    for value in problem.arguments().values():
        flat = np.ravel(value) + 0.0
        if peak := np.abs(flat).max():  # scaled, so that no magnitude overflows
            flat, wave = flat / peak, np.arange(1, flat.size + 1, dtype=float)
            size = np.linalg.norm(flat)
            total += np.log(size) + np.log(peak)
            total += (np.sin(wave) @ flat.real + np.cos(wave) @ flat.imag) / size
    return round(float(total), 8)


def same_checksum(a: float, b: float) -> bool:
    return abs(a - b) <= 1e-5
