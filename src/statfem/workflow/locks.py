"""Locks on folders. The system frees them when a process dies, so none is ever left to remove by hand."""

import fcntl
import os
from contextlib import suppress
from pathlib import Path


def hold(folder: Path, exclusive: bool) -> bool:
    """Lock the folder until this process ends. False if an exclusive lock cannot be had at once."""
    try:
        fcntl.flock(os.open(folder, os.O_RDONLY), fcntl.LOCK_EX | fcntl.LOCK_NB if exclusive else fcntl.LOCK_SH)
    except BlockingIOError:
        return False
    except OSError:
        pass  # some network file systems have no locks
    return True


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
