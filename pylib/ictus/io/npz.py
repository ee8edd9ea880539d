"""Named arrays as an .npz file, which holds no pickle."""

import zipfile
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.files import built_aside

Built = TypeVar("Built")


def write_npz(path: Path, arrays: Mapping[str, NDArray[Any]]) -> None:
    with built_aside(path) as aside, aside.open("wb") as stream:
        np.savez(stream, allow_pickle=False, **arrays)


def read_npz(path: Path, build: Callable[..., Built]) -> Built:
    """`build` called with the arrays as keywords. It raises ValueError if they do not fit."""
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as arrays:
            return build(**{name: arrays[name] for name in arrays.files})
    except (OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise IctusError(f"{path}: cannot be read as a model ({error}); train again") from error
