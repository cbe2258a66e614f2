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
    from statfem.api.functions import (
        build_model,
        build_prior,
        generate_mesh,
        infer,
        make_readings,
        place_sensors,
        read_readings,
        solve,
    )
    from statfem.api.study import load_case
    from statfem.formats.meshes.read import read_mesh
    from statfem.mesh.build import make_mesh
    from statfem.posterior.stored import read_posterior
    from statfem.prior.prior import read_prior

__all__ = [
    "InputError",
    "SolveError",
    "StatfemError",
    "build_model",
    "build_prior",
    "generate_mesh",
    "infer",
    "load_case",
    "make_mesh",
    "make_readings",
    "place_sensors",
    "read_mesh",
    "read_posterior",
    "read_prior",
    "read_readings",
    "solve",
]
_ELSEWHERE = {
    "load_case": "api.study",
    "make_mesh": "mesh.build",
    "read_mesh": "formats.meshes.read",
    "read_posterior": "posterior.stored",
    "read_prior": "prior.prior",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command and the workflow's jobs start fast."""
    if name in __all__:
        return getattr(import_module(f"statfem.{_ELSEWHERE.get(name, 'api.functions')}"), name)
    raise AttributeError(f"module 'statfem' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
