"""Which computation suits an experiment."""

import numpy as np

from statfem.errors import InputError
from statfem.inference.computations.computation import Computation
from statfem.inference.computations.exact import Exact
from statfem.inference.computations.reduced import Reduced
from statfem.inference.experiment import Experiment
from statfem.inference.hyperparameters import Hyperparameters

DEFAULT_BASIS = 400
MOST_EXACT_CHANNELS = 1000
_MOST_EXACT_NODES = 5000
_LIMIT_OF_EXACT = 12_000


def computation_for(experiment: Experiment, hyperparameters: Hyperparameters) -> Computation:
    size = basis_size(experiment)
    return Reduced(experiment, size, hyperparameters) if size else Exact(experiment)


def basis_size(experiment: Experiment) -> int:
    """The number of landmarks to use, or 0 for the exact computation."""
    channels, size = len(experiment.rows), experiment.method.basis
    readings = experiment.readings
    must_be_exact = bool(experiment.method.nugget or readings.zero_count or np.any(readings.offset_std))
    if size is None:
        large = channels > MOST_EXACT_CHANNELS or (
            experiment.has_process and len(experiment.loadings()[0]) > _MOST_EXACT_NODES
        )
        size = DEFAULT_BASIS if large and not must_be_exact else 0
    if size and must_be_exact:
        raise InputError(
            "A `nugget`, an `offset_std` or a logger's `zero` needs the exact computation. Remove `basis`."
        )
    if not size and channels > _LIMIT_OF_EXACT:
        raise InputError(
            f"The exact computation takes at most {_LIMIT_OF_EXACT:,} channels, not {channels:,}. Remove `basis: 0`, "
            "`nugget`, `offset_std` and `zero`, or set `use.count`."
        )
    return size
