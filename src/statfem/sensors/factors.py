"""How much of a load case each reading holds."""

from dataclasses import dataclass, replace

from statfem.arrays import Array


@dataclass(frozen=True, eq=False)
class Factor:
    """
    Attributes:
        values: by reading; the prior's mean where they have a `std`.
        tare: the factor at which the sensors were zeroed.
        drift_std: by channel, of what it reads beyond the structure's response to a factor of one.
        positions: of a vehicle, by reading. They are not known if `position_std` is infinite.
    """

    values: Array
    std: float = 0.0
    tare: float = 0.0
    drift_std: Array | None = None
    positions: Array | None = None
    position_std: float = 0.0

    def first(self, count: int) -> "Factor":
        return replace(
            self, values=self.values[:count], positions=None if self.positions is None else self.positions[:count]
        )
