"""File locks, which the kernel drops when their process dies."""

import errno
import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ictus.base.progress import tell, warn

_UNSUPPORTED = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


@contextmanager
def locked(path: Path, waiting_for: str, *, shared: bool = False) -> Iterator[None]:
    """Hold the lock at `path`. A process forked meanwhile holds it too, until it ends."""
    mode = fcntl.LOCK_SH if shared else fcntl.LOCK_EX
    with path.open("a+b") as file:
        try:
            fcntl.flock(file, mode | fcntl.LOCK_NB)
        except BlockingIOError:
            tell(f"waiting for {waiting_for}")
            fcntl.flock(file, mode)
        except OSError as error:
            if error.errno not in _UNSUPPORTED:
                raise
            warn(f"{path.parent}: this file system has no locks; start one run at a time here")
        yield
