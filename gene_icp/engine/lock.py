"""One driver per run folder. The system holds the lock, so it ends with the driver, however that ends."""

import errno
import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from gene_icp.errors import InputError

LOCK = "lock"

# Some parallel file systems are mounted without locks. Two drivers there waste work, but cannot
# spoil each other's parts, which are named by their content.
_UNSUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


@contextmanager
def hold_lock(folder: Path) -> Iterator[bool]:
    """Yields whether the file system supports locks."""
    with (folder / LOCK).open("ab") as file:
        # `is_locked` holds the lock for a moment, which must not turn a driver away.
        for _ in range(20):
            if (taken := _take(file, fcntl.LOCK_EX)) is not False:
                yield taken is True
                return
            time.sleep(0.05)
        raise InputError(
            f"another gene-icp is using {folder}; wait for it (see `gene-icp status`), or use another folder"
        )


def is_locked(folder: Path) -> bool:
    try:
        with (folder / LOCK).open("rb") as file:
            return _take(file, fcntl.LOCK_SH) is False
    except FileNotFoundError:
        return False


def _take(file: IO[Any], kind: int) -> bool | None:
    try:
        fcntl.flock(file, kind | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError as error:
        if error.errno in _UNSUPPORTED:
            return None
        raise
    return True
