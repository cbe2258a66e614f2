"""Call a user's function for one sample, as a program of its own: call.py FOLDER MODULE:FUNCTION"""

import json
import sys
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np


def call(folder: str, name: str) -> None:
    sys.path.insert(0, folder)
    module, function = name.split(":")
    given = json.loads(Path("parameters.json").read_text(encoding="utf-8"))
    parameters = {key: np.array(value) if isinstance(value, list) else value for key, value in given.items()}
    result = getattr(import_module(module), function)(parameters, dict(np.load("nodes.npz")))
    for file, table in zip(("displacement", "stress"), result if isinstance(result, tuple) else [result], strict=False):
        if not isinstance(table, Mapping) and not hasattr(table, "columns"):
            sys.exit(f"{name} must return columns by name, such as nodes | {{'ux': ..., 'uy': ...}}.")
        columns = np.broadcast_arrays(*(np.asarray(table[key], dtype=float) for key in table))
        flat: dict[str, Any] = {key: column.ravel() for key, column in zip(table, columns, strict=True)}
        np.savez(file, **flat)


if __name__ == "__main__":
    call(*sys.argv[1:])
