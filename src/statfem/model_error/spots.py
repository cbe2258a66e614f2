"""Damage at one place, which is not known.

Small blobs of changed stiffness cover the structure. An envelope around that place lets only the nearby ones act, and
the place is averaged over like a scale.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from statfem.arrays import AXES, Array
from statfem.gaussian.blobs import spacing_of

_REACH = 1.3  # of the envelope, in the blobs' spacing
_SHARES = 401


@dataclass(frozen=True, eq=False)
class Spots:
    centers: Array  # of the blobs: (blob, axis)

    @cached_property
    def names(self) -> list[str]:
        """Of the place's coordinates. Each is the share of the blobs that lie below it."""
        return [f"spot_{axis}" for axis in AXES[: self.centers.shape[1]]]

    def envelope(self, values: Mapping[str, float | Array]) -> Array:
        """(..., blob), for one place or many. A coordinate that is missing or NaN may be any, and gives the root mean
        square."""
        result = np.ones(len(self.centers))
        for name, table in zip(self.names, self._tables, strict=True):
            # fmin takes NaN to the last row.
            result = result * table[np.fmin(values.get(name, np.nan) * (_SHARES - 1) + 0.5, _SHARES).astype(int)]
        return result

    @cached_property
    def _tables(self) -> Array:
        """The envelope's factor along each axis, for many shares: (axis, share, blob). One more row has their root mean
        square."""
        places = np.quantile(self.centers, np.linspace(0, 1, _SHARES), axis=0).T
        distances = (places[:, :, None] - self.centers.T[:, None]) / (_REACH * spacing_of(self.centers))
        tables = np.exp(-np.minimum(distances**2 / 2, 50))
        return np.hstack([tables, np.sqrt(np.mean(tables**2, axis=1, keepdims=True))])
