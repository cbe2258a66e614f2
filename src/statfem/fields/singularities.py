"""Places where the model's stress is unbounded, so that no mesh gives a value."""

from dataclasses import dataclass

from statfem.arrays import Array


@dataclass(frozen=True, eq=False)
class Singularity:
    """
    Attributes:
        kind: such as `point load`, `clamped edge` or `sharp corner`.
        at: the case's name for the support or load; empty for a corner.
        nodes: where it lies.
        zone: the nodes whose stress it distorts, its own among them.
    """

    kind: str
    at: str
    nodes: Array
    zone: Array
