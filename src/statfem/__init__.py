"""Displacement and stress everywhere, with intervals, from a finite element model and a few sensors.

prior = statfem.build_prior(model, parameters)
posterior = statfem.infer(prior, statfem.read_readings("test.csv", mesh))
posterior.displacement.std
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from statfem.errors import InputError, SolveError, StatfemError
from statfem.version import __version__ as __version__

if TYPE_CHECKING:
    from statfem.api import (
        build_model,
        build_prior,
        generate_mesh,
        infer,
        make_mesh,
        make_readings,
        read_mesh,
        read_prior,
        read_readings,
        solve,
    )

__all__ = [
    "InputError",
    "SolveError",
    "StatfemError",
    "build_model",
    "build_prior",
    "generate_mesh",
    "infer",
    "make_mesh",
    "make_readings",
    "read_mesh",
    "read_prior",
    "read_readings",
    "solve",
]


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command and the workflow's jobs start fast."""
    if name in __all__:
        return getattr(import_module("statfem.api"), name)
    raise AttributeError(f"module 'statfem' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
