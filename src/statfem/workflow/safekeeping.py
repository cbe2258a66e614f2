"""Snakemake deletes a job's outputs before it runs the job. This keeps them until their successors exist."""

import os
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path


def _spare(path: Path) -> Path:
    return path.with_name(f".{path.name}.previous")


def keep(outputs: Iterable[Path]) -> None:
    """A second name costs no space. One that a killed run left behind stays as it is."""
    for path in filter(Path.is_file, outputs):
        with suppress(OSError):  # some file systems have no hard links
            _spare(path).unlink(missing_ok=True)
            os.link(path, _spare(path))


def restore(outputs: Mapping[Path, Callable[[], None]]) -> None:
    """Put back what no job replaced. Each output comes with a function that marks it as due for a rerun."""
    for path, mark_stale in outputs.items():
        if not _spare(path).exists():
            continue
        try:
            if path.exists():
                _spare(path).unlink()
            else:
                mark_stale()
                _spare(path).replace(path)
                print(f"note: {path} is still the earlier result. The next run replaces it.", file=sys.stderr)
        except OSError:
            print(f"note: The earlier {path} is kept as {_spare(path)}.", file=sys.stderr)
