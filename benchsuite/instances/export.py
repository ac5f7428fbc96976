"""Writing arrays as .npz or .mat, and instances as files that `solve` reads back."""

import hashlib
import re
from pathlib import Path
from typing import Any

import numpy as np

from benchsuite.errors import InputError
from benchsuite.instances.from_file import SEED
from benchsuite.instances.instance import Instance

SUFFIXES = (".npz", ".mat")


def file_name(text: str) -> str:
    """Text as a portable file name. A hash keeps apart names that lose characters."""
    plain = re.sub(r"[\[\],/]+", "_", text.replace("=", "")).strip("_")
    if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.+-]{0,150}", plain):
        return plain
    digest = hashlib.sha256(text.encode(errors="replace")).hexdigest()[:8]
    return f"{re.sub(r'[^A-Za-z0-9]+', '_', plain).strip('_')[:100]}_{digest}".lstrip("_")


def stem(instance: Instance) -> str:
    name = file_name(f"{instance.problem}/{instance.id}")
    return name if instance.digest is None else f"{name}_{instance.digest[:6]}"


def check_target(path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"cannot save {path}: the name must end in .npz or .mat")
    if path.is_dir():
        raise InputError(f"cannot save {path}: it is a folder")
    path.parent.mkdir(parents=True, exist_ok=True)


def save(path: Path, arrays: dict[str, Any]) -> None:
    """Write beside the target and rename, so that a failure leaves an earlier file whole."""
    partial = path.with_name(path.name + ".partial")
    try:
        with partial.open("wb") as file:
            if path.suffix.lower() == ".npz":
                np.savez(file, allow_pickle=False, **arrays)
            else:
                from scipy.io import savemat

                savemat(file, arrays, oned_as="column")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def export(instance: Instance, folder: Path, suffix: str) -> None:
    arguments = instance.build().arguments()
    # As doubles: in MATLAB, an integer type would round whatever it is multiplied with.
    arrays = {k: float(v) if isinstance(v, int) else v for k, v in arguments.items()}
    save(folder / (stem(instance) + suffix), arrays | {SEED: instance.seed})
