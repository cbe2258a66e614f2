"""Call another library's reader on a file that may be damaged."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr

from statfem.errors import InputError


@contextmanager
def reading(kind: str) -> Iterator[None]:
    """Such readers print, exit, and fail in many ways. Turn all of that into one refusal."""
    try:
        with redirect_stderr(io.StringIO()), warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"The file is cut off or is no {kind} ({error!r:.120}). Export it again.") from None
