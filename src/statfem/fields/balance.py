"""How far a posterior's stress is from equilibrium."""

from dataclasses import dataclass

from statfem.arrays import Array


@dataclass(frozen=True, eq=False)
class Balance:
    """A residual is the norm of the out-of-balance force over the load's."""

    pushforward_stress: Array  # the paper's, from the mean displacement and the mean parameters: (cell, component)
    pushforward_imbalance: Array  # (node, component)
    pushforward_residual: float
    joint_residual: float  # of the jointly updated stress; NaN if that is known only by cell
