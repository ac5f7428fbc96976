"""Python values on their way to a worker process. They are never written to a disk."""

import io
import marshal
import os
import pickle
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path, PurePath
from types import CodeType
from typing import Any

from benchsuite.plugins.content import is_importable


@dataclass(frozen=True)
class Move:
    """On a cluster, the user's files below `origin` have been copied to `copy`."""

    origin: Path
    copy: Path
    working_folder: Path  # the program's, below `origin`

    def of(self, path: Path) -> Path:
        """Give a path's place on this worker.

        A folder's copy holds only some of its files, so a shared disk serves better.
        """
        if not path.is_relative_to(self.origin):
            return path
        moved = self.copy / path.relative_to(self.origin)
        return moved if moved.is_file() or (moved.is_dir() and not path.exists()) else path


def _named(function: Any, name: str) -> Any:
    found = cached_property(function)
    found.attrname = name
    return found


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def packed(value: Any) -> bytes:
    import cloudpickle

    class Packer(cloudpickle.Pickler):
        def persistent_id(self, part: Any) -> tuple[bool, bytes] | None:
            """Set an absolute path apart, as it may have moved by the time that it is unpacked."""
            if (type(part) is str and os.path.isabs(part)) or (  # noqa: PTH117
                isinstance(part, Path) and part.is_absolute()
            ):
                return isinstance(part, PurePath), str(part).encode(errors="surrogatepass")
            return None

        def reducer_override(self, part: Any) -> Any:
            if isinstance(part, CodeType):  # with its file's name, which errors quote
                return marshal.loads, (marshal.dumps(part),)
            if isinstance(part, cached_property):  # it holds a lock on Python 3.11
                return _named, (part.func, part.attrname)
            if isinstance(part, type(lru_cache(len))) and not is_importable(part):
                own = {name: v for name, v in vars(part).items() if name != "cache_parameters"}
                return _cached, (part.__wrapped__, part.cache_parameters()), own
            return super().reducer_override(part)

    buffer = io.BytesIO()
    Packer(buffer).dump(value)
    return buffer.getvalue()


def unpacked(data: bytes, move: Move | None) -> Any:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, place: tuple[bool, bytes]) -> str | Path:
            is_path, text = place[0], place[1].decode(errors="surrogatepass")
            if move is not None and len(text) < 1000 and move.of(Path(text)) != Path(text):
                text = str(move.of(Path(text))) + os.sep * text.endswith(os.sep)
            return Path(text) if is_path else text

    return Unpacker(io.BytesIO(data)).load()
