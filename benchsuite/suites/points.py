"""A suite's instances by the point of its sweeps, as stacked files hold them."""

from collections.abc import Sequence
from dataclasses import dataclass
from zlib import crc32

from benchsuite.contract.problem import Problem
from benchsuite.files.export import file_name
from benchsuite.suites.batch import Batch
from benchsuite.suites.instance import Instance


@dataclass(frozen=True)
class Point:
    """The instances that share their parameters, and differ only in the draw."""

    kind: type[Problem]
    prefix: str  # of its instances' ids
    draws: list[Instance]

    @property
    def seeds(self) -> list[int]:
        return [draw.seed for draw in self.draws]

    @property
    def stem(self) -> str:
        """Return the name of the point's file, without a suffix.

        It includes the seeds, so that draws for training and for testing do not share a name.
        """
        seeds, digests = self.seeds, [draw.digest for draw in self.draws]
        name = file_name(f"{self.kind.name}/{self.prefix}/seeds{seeds[0]}-{seeds[-1]}")
        if seeds == list(range(seeds[0], seeds[0] + len(seeds))) and not any(digests):
            return name
        return f"{name}_{crc32(repr([seeds, digests]).encode()):08x}"


def points_of(batches: Sequence[Batch]) -> list[Point]:
    """Group the batches' instances by problem and parameters, without duplicates."""
    found: dict[tuple[type[Problem], str], dict[str, Instance]] = {}
    for batch in batches:
        for instance in batch.source.instances():
            found.setdefault((batch.problem, instance.prefix), {})[instance.id] = instance
    return [Point(kind, prefix, list(draws.values())) for (kind, prefix), draws in found.items()]
