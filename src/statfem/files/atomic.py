"""Write files whole or not at all."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from statfem.errors import InputError, StatfemError


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """A temporary path that takes the place of `path` once the block has written it."""
    if not path.name:
        raise InputError(f"{path}: This is a folder. Give the name of a file.")
    partial = path.with_name(f".{path.stem}.{os.getpid()}.partial{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    except StatfemError:
        raise
    except (OSError, RuntimeError) as error:  # netCDF4 reports a failed write as a RuntimeError
        raise _unwritable(path, error) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def check_writable(folder: Path) -> None:
    """Fail now, rather than after a job has replaced an earlier result."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            for _ in range(4):
                probe.write(bytes(1 << 16))
    except OSError as error:
        raise _unwritable(folder.absolute(), error) from None


def _unwritable(path: Path, error: Exception) -> StatfemError:
    return StatfemError(
        f"{path}: This cannot be written ({getattr(error, 'strerror', None) or error}). Make sure that the disk has "
        "room and that the folder is writable, then run the same command again."
    )
