"""Keywords from Python are the keys of a case file, and are validated in the same way."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from statfem.case.document import Section, validate
from statfem.mesh.select import checked_place
from statfem.placement.proposal import Request


def validated(section: type[Section], keys: Any) -> Section:
    return validate(section, _plain(keys))


def request_of(count: int, within: Any, region: Any, **options: Any) -> Request:
    within, region = (None if each is None else checked_place(each) for each in (within, region))
    return Request(int(count), within=within, region=region, **options)


def _plain(value: Any) -> Any:
    """Arrays, tuples and paths as YAML would give them."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, Path) else value
