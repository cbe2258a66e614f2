"""The errors that a user can act on. Any other exception is a fault of this package."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager


class StatfemError(Exception):
    """A problem whose message names the place and the remedy."""


class InputError(StatfemError, ValueError):
    """A file, setting or array cannot be used as given."""


class SolveError(StatfemError, RuntimeError):
    """A forward solve failed. `sample` is its position in the batch."""

    def __init__(self, message: str, sample: int = 0) -> None:
        super().__init__(message)
        self.sample = sample


def listing(items: Sequence[object], most: int = 10) -> str:
    """Join the first few items for a message."""
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def choices(wrong: str, known: Iterable[str]) -> str:
    """A sentence that suggests the nearest known name and lists them all."""
    names = list(known)
    if not names:
        return "There are none."
    folded = {name.casefold(): name for name in names}
    nearest = difflib.get_close_matches(wrong.casefold(), folded, n=1)
    hint = f"Did you mean '{folded[nearest[0]]}'? " if nearest else ""
    return f"{hint}The choices are: {listing(names, 40)}."


@contextmanager
def blame(place: object) -> Iterator[None]:
    """Put a place, such as a file, in front of the message of any error for users that the block raises."""
    try:
        yield
    except StatfemError as error:
        error.args = (f"{place}: {error}",)
        raise
