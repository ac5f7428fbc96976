"""A result folder: three append-only JSON Lines files, and the arrays that they point to."""

import io
import json
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self

import numpy as np

from benchsuite.errors import InputError
from benchsuite.instances.instance import Instance
from benchsuite.model.arrays import Array

FORMAT = 1
Line = dict[str, Any]
Arrays = dict[str, Array]


def pack(arrays: Arrays) -> bytes:
    """One structured .npy value, compressed."""
    fields = {name: np.asarray(value) for name, value in arrays.items()}
    packed = np.empty((), [(name, value.dtype, value.shape) for name, value in fields.items()])
    for name, value in fields.items():
        packed[name] = value
    np.save(buffer := io.BytesIO(), packed, allow_pickle=False)
    return zlib.compress(buffer.getbuffer())


def as_json(line: Line) -> str:
    return json.dumps(line, allow_nan=False, separators=(",", ":"))


def _append(file: io.FileIO, data: bytes) -> int:
    """Write all of it or, on a full disk, none. Returns where it starts."""
    start, view = file.seek(0, os.SEEK_END), memoryview(data)
    try:
        while view:
            view = view[file.write(view) :]
    except OSError as error:
        with suppress(OSError):
            file.truncate(start)
        reason = f"{error.strerror}. Finished records are kept, and the same command resumes"
        raise InputError(f"cannot write {file.name}: {reason}") from None
    return start


class Log:
    """Lines under a key; a later line replaces an earlier one. Only offsets stay in memory."""

    def __init__(self, path: Path, key: tuple[str, ...], files: ExitStack, write: bool) -> None:
        self._key, self._offsets = key, dict[int, int]()
        if write:
            self._writer = files.enter_context(io.FileIO(path, "a"))
        if not path.exists():
            return
        self._reader, end, text = files.enter_context(path.open("rb")), 0, b"\n"
        for count, text in enumerate(self._reader, 1):
            try:
                if text.strip():
                    self._index(json.loads(text), end, path)
            except InputError:
                raise
            except (ValueError, KeyError, TypeError):
                if text.endswith(b"\n"):
                    raise InputError(
                        f"{path}, line {count} is damaged; mend or delete it"
                    ) from None
                text = b"\n"  # a last line that was torn while it was written
                break
            end += len(text)
        if write:
            self._writer.truncate(end)
            _append(self._writer, b"" if text.endswith(b"\n") else b"\n")
            # A new reader: the old one may have buffered the line that was just cut off.
            self._reader = files.enter_context(path.open("rb"))

    def _index(self, line: Line, offset: int, path: object = "") -> None:
        if line["format"] != FORMAT:
            raise InputError(f"{path} has format {line['format']}; this benchsuite reads {FORMAT}")
        self._offsets[self._hash(*(line[name] for name in self._key))] = offset

    @staticmethod
    def _hash(*key: str) -> int:
        return hash(key) << 32 | zlib.crc32(repr(key).encode(errors="replace"))

    def _at(self, offset: int) -> Line:
        self._reader.seek(offset)
        return json.loads(self._reader.readline())

    def get(self, *key: str) -> Line | None:
        offset = self._offsets.get(self._hash(*key))
        return None if offset is None else self._at(offset)

    def __iter__(self) -> Iterator[Line]:
        return map(self._at, self._offsets.values())

    def __len__(self) -> int:
        return len(self._offsets)

    def append(self, line: Line) -> None:
        self._index(line, _append(self._writer, f"{as_json(line)}\n".encode()))


class Store(ExitStack):
    """An open result folder. Any number may read it, and one may write."""

    def __init__(self, folder: Path, *, write: bool = False) -> None:
        super().__init__()
        self.folder, self._write = folder, write

    def __enter__(self) -> Self:
        folder, write = self.folder, self._write
        with ExitStack() as files:
            if write:
                self._lock(files)
                self._writer = files.enter_context(io.FileIO(folder / "arrays.bin", "a"))
            elif not (folder / "records.jsonl").is_file():
                raise InputError(f"{folder} is not a result folder: it has no records.jsonl")
            # Records first: whatever one of them points to was written before it.
            key = "problem", "instance", "solver"
            self.records = Log(folder / "records.jsonl", key, files, write)
            self.instances = Log(folder / "instances.jsonl", key[:2], files, write)
            self.provenance = Log(folder / "provenance.jsonl", ("id",), files, write)
            self.push(files.pop_all())
        return self

    def _lock(self, files: ExitStack) -> None:
        from filelock import FileLock, Timeout

        if self.folder.exists() and not self.folder.is_dir():
            raise InputError(f"{self.folder} is a file, not a folder")
        self.folder.mkdir(parents=True, exist_ok=True)
        try:  # the system releases the lock when its owner dies
            files.enter_context(FileLock(self.folder / ".lock", timeout=0))
        except Timeout:
            raise InputError(f"another run is writing to {self.folder}") from None

    def add(self, log: Log, line: Line, packed: bytes | None) -> None:
        if packed:
            line["arrays"] = [_append(self._writer, packed), len(packed)]
        log.append(line)

    def line_of(self, instance: Instance) -> Line | None:
        """The instance's stored line, unless its data file has changed since."""
        line = self.instances.get(instance.problem, instance.id)
        return line if line and line["digest"] == instance.digest else None

    def arrays(self, line: Line) -> Arrays:
        return self.arrays_at(line["arrays"]) if "arrays" in line else {}

    def arrays_at(self, place: Any) -> Arrays:
        """`place` is a line's [offset, length]."""
        try:
            with (self.folder / "arrays.bin").open("rb") as file:
                file.seek(place[0])
                return unpack(file.read(place[1]))
        except (OSError, ValueError, TypeError, zlib.error):
            raise InputError("its arrays in arrays.bin are missing or damaged") from None

    def current(self) -> Iterator[tuple[Line, Line]]:
        """Each latest record with its instance, unless the data file has changed since."""
        instance: Line = {}
        for record in self.records:
            key = record["problem"], record["instance"]
            if key != (instance.get("problem"), instance.get("instance")):
                instance = self.instances.get(*key) or _unknown_instance(record)
            if record.get("digest") == instance["digest"]:
                yield record, instance


def unpack(data: bytes) -> Arrays:
    packed = np.load(io.BytesIO(zlib.decompress(data)), allow_pickle=False)
    return {name: packed[name] for name in packed.dtype.names or ()}


def _unknown_instance(record: Line) -> Line:
    """What the record alone tells: enough for tables, and not for `verify`."""
    group = re.sub(r"(/v\d+)?/\d+$", "", record["instance"])
    known = {name: record.get(name) for name in ("problem", "instance", "digest", "seed")}
    return known | {"family": group, "parameters": {}}
