"""A result folder: append-only JSON Lines files, and the arrays that they point to."""

import io
import os
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

from benchsuite.errors import InputError
from benchsuite.records import lines, packing
from benchsuite.records.lines import Key, L, Plan, Provenance, Record, Reference, StoredInstance
from benchsuite.records.lock import locked

WithArrays = TypeVar("WithArrays", Record, Reference, StoredInstance)
_LINE_START = b'{"format":'
_UNREADABLE = OSError, ValueError, OverflowError, EOFError, zlib.error
_MAX_PADDING = 2**32  # bytes, in case a stored offset is corrupt


def _append(file: io.FileIO, data: bytes) -> int:
    """Append all of the data or, on a full disk, none. Return the offset where it starts."""
    start = file.seek(0, os.SEEK_END)
    left = memoryview(data)
    try:
        while left:
            left = left[file.write(left) :]
    except OSError as error:
        with suppress(OSError):
            file.truncate(start)
        reason = f"{error.strerror}. Finished records are kept, and the same command resumes"
        raise InputError(f"cannot write {file.name}: {reason}") from None
    return start


def _is_torn(text: bytes) -> bool:
    """Tell whether this is what an interrupted write leaves as the last line."""
    start = text.rstrip(b"\0")[: len(_LINE_START)]
    return not text.endswith(b"\n") and _LINE_START.startswith(start)


class Log(Generic[L]):
    """Lines under a key; a later line replaces an earlier one. Only offsets stay in memory."""

    def __init__(self, path: Path, kind: type[L], files: ExitStack) -> None:
        self.path = path
        self.count = 0  # of all lines, replaced ones included
        self.damage: list[str] = []
        self.arrays_end = 0  # the length of arrays.bin that its lines need
        self._kind: type[L] = kind
        self._files = files
        self._offsets: dict[Key, int] = {}
        self._end = 0  # of the last whole line
        if path.exists():
            self._reader = files.enter_context(path.open("rb"))
            for number, text in enumerate(self._reader, 1):
                self._scan(number, text)

    def _scan(self, number: int, text: bytes) -> None:
        """Index one line of the file, or note it as damaged. A torn last line is ignored."""
        try:
            if text.strip():
                self._index(lines.from_json(self._kind, text), self._end)
        except lines.OtherFormat as version:
            raise InputError(
                f"{self.path} has format {version}; this benchsuite reads {lines.FORMAT}"
            ) from None
        except lines.Malformed as error:
            if _is_torn(text):
                return
            self.damage.append(f"{self.path}, line {number} is damaged ({error})")
        self._end += len(text)

    def _index(self, line: L, offset: int) -> None:
        self._offsets[tuple(map(sys.intern, line.key))] = offset
        self.count += 1
        self.arrays_end = max(self.arrays_end, sum(getattr(line, "arrays", None) or ()))

    def open_to_write(self) -> None:
        """Open the file for appending, and cut off a torn last line."""
        self._writer = self._files.enter_context(io.FileIO(self.path, "a+"))
        self._writer.truncate(self._end)
        self._writer.seek(max(self._end - 1, 0))
        if self._writer.read(1) not in (b"", b"\n"):
            _append(self._writer, b"\n")
        # A new reader: the old one may have buffered the line that was just cut off.
        self._reader = self._files.enter_context(self.path.open("rb"))

    def append(self, line: L) -> None:
        self._index(line, _append(self._writer, f"{lines.to_json(line)}\n".encode()))

    def get(self, *key: str) -> L | None:
        if key not in self._offsets:
            return None
        self._reader.seek(self._offsets[key])
        return lines.from_json(self._kind, self._reader.readline())

    def history(self) -> Iterator[L]:
        """Yield every whole line, replaced ones included."""
        if self.count:
            with self.path.open("rb") as file:
                for text in file:
                    with suppress(lines.Malformed):
                        yield lines.from_json(self._kind, text)

    def all_keys(self) -> list[Key]:
        return list(self._offsets)

    def __contains__(self, key: Key) -> bool:
        return key in self._offsets

    def __iter__(self) -> Iterator[L]:
        return filter(None, (self.get(*key) for key in self._offsets))

    def __len__(self) -> int:
        return len(self._offsets)


def belongs(line: Record | Reference, instance: StoredInstance) -> bool:
    """Tell whether a line was made for this version of the instance.

    That is false once the data file, the family or the problem has changed.
    """
    return (line.digest, line.definition) == (instance.digest, instance.definition)


class Store(ExitStack):
    """An open result folder. Any number may read it, and one may write.

    A damaged line is an error, unless the store is `tolerant`. It is then listed in `damage`.
    """

    def __init__(
        self, folder: Path, *, write: bool = False, tolerant: bool = False, existing: bool = False
    ) -> None:
        super().__init__()
        self.folder = folder
        self._write = write
        self._existing = existing or not write
        self._tolerant = tolerant
        self._arrays = folder / "arrays.bin"

    def __enter__(self) -> Self:
        folder = self.folder
        with ExitStack() as files:
            if self._existing and not (folder / "records.jsonl").is_file():
                raise InputError(f"{folder} is not a result folder: it has no records.jsonl")
            if self._write:
                if folder.exists() and not folder.is_dir():
                    raise InputError(f"{folder} is a file, not a folder")
                folder.mkdir(parents=True, exist_ok=True)
                files.enter_context(locked(folder))
            # In this order, whatever a line points to was written before its file was read.
            finished = list(Log(folder / "plans.jsonl", Plan, files))
            self.records = Log(folder / "records.jsonl", Record, files)
            self.references = Log(folder / "references.jsonl", Reference, files)
            self.instances = Log(folder / "instances.jsonl", StoredInstance, files)
            self.provenance = Log(folder / "provenance.jsonl", Provenance, files)
            self.plans = Log(folder / "plans.jsonl", Plan, files)
            # A run may end while we read. Only one that had ended before must be whole.
            self.finished = [plan for plan in finished if plan.lines is not None]
            if self._write:
                self._refuse_foreign_files()
            if not self._tolerant:
                self.require_whole()
            if self._write:
                for log in self.logs:
                    log.open_to_write()
                self._writer = files.enter_context(io.FileIO(self._arrays, "a"))
                self._reserve_lost_arrays()
            self.push(files.pop_all())
        return self

    @property
    def logs(self) -> list[Log[Any]]:
        return [self.records, self.references, self.instances, self.provenance, self.plans]

    @property
    def damage(self) -> list[str]:
        return [text for log in self.logs for text in log.damage]

    def require_whole(self) -> None:
        """Raise InputError if any line is damaged."""
        if self.damage:
            raise InputError(f"{self.damage[0]}; mend or delete it")

    def _refuse_foreign_files(self) -> None:
        """Raise InputError if writing here would overwrite a file that benchsuite did not make."""
        foreign = []
        if not any(log.count for log in self.logs):
            foreign = [log.path for log in self.logs if log.damage]
            if self._arrays.exists():
                with self._arrays.open("rb") as file:
                    if not packing.MAGIC.startswith(file.read(2)):
                        foreign.append(self._arrays)
        if foreign:
            raise InputError(
                f"{foreign[0]} was not written by benchsuite, and would be overwritten; choose "
                "another folder with --out"
            )

    def _reserve_lost_arrays(self) -> None:
        """Pad an arrays.bin that was cut short, so that no old line points at new arrays."""
        size, needed = self._writer.seek(0, os.SEEK_END), max(log.arrays_end for log in self.logs)
        if size < needed:
            self._writer.truncate(min(needed, size + _MAX_PADDING))

    def add(self, log: Log[WithArrays], line: WithArrays, packed: bytes | None) -> WithArrays:
        """Store a line with its packed arrays. Return the line, which now points to them."""
        if packed:
            line = replace(line, arrays=[_append(self._writer, packed), len(packed)])
        log.append(line)
        return line

    def _packed_at(self, place: lines.Place) -> bytes:
        offset, length = place
        with self._arrays.open("rb") as file:
            file.seek(offset)
            return file.read(min(length, os.fstat(file.fileno()).st_size))

    def arrays_at(self, place: lines.Place | None) -> packing.Arrays:
        if place is None:
            return {}
        try:
            return packing.unpack(self._packed_at(place))
        except _UNREADABLE:
            raise InputError("its arrays in arrays.bin are missing or damaged") from None

    def has_lost_arrays(self, line: Record | Reference | StoredInstance) -> bool:
        """Tell by their checksum whether a line's arrays are missing or damaged."""
        try:
            if line.arrays is not None:
                zlib.decompress(self._packed_at(line.arrays))
        except _UNREADABLE:
            return True
        return False

    def is_damaged(self, record: Record) -> bool:
        """Tell whether a record has lost its arrays, its provenance line or its plan."""
        has_plan = record.run is None or (record.run,) in self.plans
        has_machine = (record.provenance or "",) in self.provenance
        return not (has_plan and has_machine) or self.has_lost_arrays(record)

    def references_of(self, instance: StoredInstance) -> dict[str, Reference]:
        """Return the instance's current reference answer and proof, by kind."""
        found = (self.references.get(*instance.key, kind) for kind in ("reference", "proof"))
        return {line.kind: line for line in found if line and belongs(line, instance)}
