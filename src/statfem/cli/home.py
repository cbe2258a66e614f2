"""Snakemake, Matplotlib and Numba keep caches in the home folder, which a container or a batch job may not have."""

import os
import tempfile
from pathlib import Path

_FOLDERS = {"XDG_CACHE_HOME": "~/.cache", "XDG_CONFIG_HOME": "~/.config"}


def provide_home() -> None:
    """Point this process and its children at a private temporary folder, for each that cannot be written."""
    if not any(name in os.environ for name in ("LOGNAME", "USER", "LNAME", "USERNAME")):
        os.environ["USER"] = f"user{os.getuid()}"  # the system may have no name for this one
    for variable, default in _FOLDERS.items():
        folder = Path(os.environ.get(variable) or os.path.expanduser(default))  # noqa: PTH111, as that one may raise
        # Settings that are there stay in use, even if they cannot be changed.
        if not (variable == "XDG_CONFIG_HOME" and os.access(folder, os.R_OK)) and not _is_writable(folder):
            os.environ[variable] = str(_private_folder())


def _is_writable(folder: Path) -> bool:
    try:
        if folder.is_absolute():
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return folder.is_absolute()


def _private_folder() -> Path:
    """The same one each time, so that its caches last; but never one that another user has put there."""
    folder = Path(tempfile.gettempdir(), f"statfem-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o077 else Path(tempfile.mkdtemp())
