"""Locks on folders. The system frees them when a process dies, so none is ever left to remove by hand."""

import fcntl
import os
from contextlib import suppress
from pathlib import Path

from statfem.errors import InputError
from statfem.files.atomic import check_writable


def hold(folder: Path, exclusive: bool) -> int | None:
    """Lock the folder until this process ends, and give the lock's descriptor. A shared lock is waited for; an
    exclusive one that cannot be had at once raises `BlockingIOError`."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB if exclusive else fcntl.LOCK_SH)
    except BlockingIOError:
        raise
    except OSError:
        return None  # some network file systems have no locks
    return descriptor


def is_held(folder: Path) -> bool:
    with suppress(FileNotFoundError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError)
        finally:
            os.close(descriptor)
    return False


def lock_folder(folder: Path) -> int | None:
    """For this process, and those that it gives the descriptor to."""
    check_writable(folder)
    try:
        return hold(folder, exclusive=True)
    except BlockingIOError:
        raise InputError(
            f"{folder.absolute()}: Another run is writing here. Let it finish, or stop it. If it is of another case "
            "with this name, give this one a folder of its own with --out."
        ) from None
