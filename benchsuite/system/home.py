"""Paths that begin with ~."""

import os
from pathlib import Path


def expanded(path: str | os.PathLike[str]) -> Path:
    """Replace a leading ~ by the home folder. For an unknown user it stays, as in a shell."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 - Path.expanduser raises RuntimeError
