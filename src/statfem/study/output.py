"""Write files whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from statfem.errors import StatfemError


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """A temporary path that takes the place of `path` once the block has written it."""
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
        reason = getattr(error, "strerror", None) or error
        raise StatfemError(
            f"{path}: The file cannot be written ({reason}). Make sure that the disk has room and that the folder "
            "is writable, then run the same command again."
        ) from None
    finally:
        with suppress(OSError):
            partial.unlink()
