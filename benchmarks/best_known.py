"""The best known objectives of asv's cases. They are pinned, so that no commit moves its own goal.

`python -m scripts.asv_best_known` writes them.
"""

import json
from pathlib import Path

from .sweeps import Sweep

FILE = Path(__file__).with_name("best-known.json")
SEEDS = 3


def is_pinned(sweep: Sweep, size: int) -> bool:
    return sweep.case(size) in json.loads(FILE.read_text(encoding="utf-8"))


def gaps(sweep: Sweep, size: int, objectives: list[float]) -> list[float]:
    """Give each seed's loss as a share of its best known objective, or 0 if it is better."""
    pinned = json.loads(FILE.read_text(encoding="utf-8"))[sweep.case(size)]
    return [
        max(pinned["sense"] * (best - objective) / abs(best), 0.0)
        for best, objective in zip(pinned["best"], objectives, strict=True)
    ]
