"""Compiling inner loops with numba. Its cache saves seconds, and is never a reason to fail."""

import os
import stat
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba

from ictus.base.progress import warn


def kernel(signature: str | None = None, **options: Any) -> Callable[[Any], Any]:
    """`numba.njit`, cached wherever that is possible.

    With a signature it compiles on import, so that forked jobs inherit the result. Leave the
    signature out only for what other kernels call: that is cached as part of its callers.
    """

    def compiled(function: Any) -> Any:
        if signature is None:
            return numba.njit(**options)(function)
        try:
            return _cached(numba.njit(signature, cache=True, **options), function)
        except numba.core.errors.NumbaError:
            raise
        except Exception as error:  # a full disk, or whatever unpickling a cut file raises
            _warn_once(error.strerror if isinstance(error, OSError) else "it is damaged")
            return numba.njit(signature, **options)(function)

    return compiled


def cache_directory() -> Path | None:
    """Where the kernels of this package are cached, if anywhere."""
    path = kernel("i8(i8)")(_identity).stats.cache_path
    return Path(path) if path else None


def _identity(value: int) -> int:
    return value


def _cached(decorator: Callable[[Any], Any], function: Any) -> Any:
    try:
        return decorator(function)
    except RuntimeError:  # numba can write neither beside the source nor in the user's home
        config: Any = numba.config
        usual, config.CACHE_DIR = config.CACHE_DIR, str(_private_temporary_directory())
        try:
            return decorator(function)
        finally:
            config.CACHE_DIR = usual


def _private_temporary_directory() -> Path:
    """The cache holds code that will be run, so nobody else may be able to write there."""
    directory = Path(tempfile.gettempdir(), f"ictus-numba-{os.getuid()}")
    directory.mkdir(0o700, exist_ok=True)
    found = directory.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o022:
        raise PermissionError(0, f"{directory} is not private")
    return directory


@cache
def _warn_once(cause: str) -> None:
    warn(
        f"numba's cache of compiled code cannot be used ({cause}), so starting takes longer; "
        "set NUMBA_CACHE_DIR to a new directory that you can write"
    )
