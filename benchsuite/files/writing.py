"""Writing so that a failure leaves no half file, and a user's own file is never replaced."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO
from uuid import uuid4

from benchsuite.errors import InputError, abridged

SIGNATURE_BYTES = 16  # a text that starts with the same bytes as ours is an earlier one of ours
INDEX = "report.md"  # it names every figure that belongs to it


def _cause(error: OSError) -> str:
    """Describe an OSError, with advice if Windows reports that the file is in use."""
    in_use = getattr(error, "winerror", None) in (5, 32)  # access denied, and a sharing violation
    advice = ". If a program has it open, close that" if in_use else ""
    return f"{error.strerror or error}{advice}"


def is_device(name: str) -> bool:
    """Tell whether Windows takes this file name for a device, whatever its suffix."""
    return bool(re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)[0-9]", name.partition(".")[0]))


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Write beside the target and rename, so that a failure leaves an earlier file whole."""
    partial = path.with_name(f".{uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {_cause(error)}") from None
    finally:
        partial.unlink(missing_ok=True)


def create(texts: dict[Path, str]) -> None:
    """Write all of these new files, or none."""
    for path in texts:
        if path.exists():
            raise InputError(f"{path} exists already; choose another name")
        if is_device(path.name):
            raise InputError(f"Windows allows no file called {path.name}; choose another name")
    try:
        for path, text in texts.items():
            path.parent.mkdir(exist_ok=True)
            with replacing(path) as file:
                file.write(text.encode())
    except BaseException:
        for path in texts:
            if path.is_file():
                path.unlink()
        raise


def _same_kind(old: Path, new: Path) -> bool:
    """Tell whether an existing file looks like an earlier version of our new one."""
    with old.open("rb") as first, new.open("rb") as second:
        if new.suffix == ".html":  # every page starts alike, so ours are told by their title
            return b"<title>Solver comparison" in first.read(1000)
        return first.read(SIGNATURE_BYTES) == second.read(SIGNATURE_BYTES)


def _earlier_figures(folder: Path, staged: Path) -> set[Path]:
    """Find the figures, with their data, that an earlier report of ours in the folder shows."""
    index = folder / INDEX
    if not index.is_file() or not _same_kind(index, staged / INDEX):
        return set()
    text = index.read_text(encoding="utf-8", errors="replace")
    return {path for path in folder.glob("figures/*") if f"(figures/{path.stem}.png)" in text}


@contextmanager
def publishing(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder to write a report in, and then move the report into `folder`."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".partial-", dir=folder) as scratch:
            staged = Path(scratch)
            yield staged
            earlier = _earlier_figures(folder, staged)
            moves = {
                new: folder / new.relative_to(staged) for new in staged.rglob("*") if new.is_file()
            }
            foreign = [
                old
                for new, old in moves.items()
                if old.exists() and old not in earlier
                if old.is_dir() or new.suffix in (".png", ".pdf") or not _same_kind(old, new)
            ]
            if foreign:
                raise InputError(
                    f"the report would overwrite {abridged(map(str, sorted(foreign)), 6)}, which "
                    "no earlier report wrote; choose another folder with --out"
                )
            for path in {*earlier, *moves.values()}:
                if path.exists():  # on Windows this fails for an open file, before any is lost
                    path.rename(path)
            for path in earlier:
                path.unlink()
            for new, old in moves.items():
                old.parent.mkdir(exist_ok=True)
                new.replace(old)
    except OSError as error:
        raise InputError(f"cannot write the report to {folder}: {_cause(error)}") from None
