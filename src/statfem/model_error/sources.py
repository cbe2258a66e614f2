"""The table of error sources, and the priors of their scales.

A source adds s · M b to every field, with b standard normal. At a scale s of one, its modes M are as large as the
model itself: a support moves as far as the structure does, and a load errs by its own size.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from statfem.arrays import Array

FAR_TAIL = 0.98  # the quantile of a scale beyond which it is left out of a standard deviation


@dataclass(frozen=True)
class ScalePrior:
    """Lognormal with the probability `chance`, and zero otherwise. It is cut off at `most`."""

    median: float
    log_std: float
    chance: float = 1.0
    most: float = np.inf

    @property
    def onset(self) -> float:
        """The value of a standard normal variable from which the scale is positive."""
        return float(-ndtri(self.chance))

    def value(self, normal: Array) -> Array:
        """The scale that has the same quantile as a standard normal variable."""
        if self.chance == 1:
            return np.minimum(self.median * np.exp(self.log_std * normal), self.most)
        beyond = (ndtr(-normal) / self.chance).clip(1e-9, 1 - 1e-9)
        return np.where(normal > self.onset, self.median * np.exp(-self.log_std * ndtri(beyond)), 0.0)

    @property
    def typical(self) -> float:
        """The root mean square, without the far tail."""
        return float(np.sqrt(np.mean(self.value(ndtri(FAR_TAIL * (np.arange(400) + 0.5) / 400)) ** 2)))


@dataclass(frozen=True)
class SharePrior(ScalePrior):
    """Uniform between zero and one."""

    median: float = 0.5
    log_std: float = 1.0

    def value(self, normal: Array) -> Array:
        return ndtr(normal)


@dataclass(frozen=True)
class SourceKind:
    """`gross` is the largest scale that a verdict is tested against."""

    prior: ScalePrior
    gross: float


_MOST = 10.0  # beyond this, a source would only explain away faulty readings
_USUAL = ScalePrior(0.01, 1.5, most=_MOST)
SOURCES = {
    "support": SourceKind(_USUAL, 1.0),
    "load": SourceKind(_USUAL, 0.2),
    "stiffness": SourceKind(_USUAL, 0.3),
    "material": SourceKind(_USUAL, 0.2),
    "stray_load": SourceKind(_USUAL, 0.1),
    "temperature": SourceKind(_USUAL, 0.5),
    "mesh": SourceKind(ScalePrior(1.0, 0.5), 0.0),
    "sensors": SourceKind(ScalePrior(0.007, 0.5), 0.0),
}

# These parts only mimic what a case declares. They must not undo that, so they count only against the readings.
DECLARED, FIELD = "declared", "field"
SPOT = "spot"  # a part of the stiffness that acts only around one place, and so may be larger
SECTIONS = "sections"  # a part of the stiffness that each section of members has as a whole
SPREAD = "spread"  # the part of a load, or of a support's motion, that is only how it is spread
RESTRAINT = "restraint"  # the part of a support that resists what it should leave free
OF_CASE = "case "  # starts the part of a load that leans towards that load case
CHANNELS = "channels"  # the part of the mesh's error that each channel has alone
_PARTS = {
    SPOT: ScalePrior(0.05, 1.5, most=_MOST),
    SECTIONS: ScalePrior(0.03, 1.5, most=_MOST),
    CHANNELS: ScalePrior(0.7, 1.2),
}
_RARE = {DECLARED: ScalePrior(0.2, 0.9, 0.006), FIELD: ScalePrior(2.0, 0.8, 0.006)}


@dataclass(frozen=True)
class ErrorSource:
    """
    Attributes:
        kind: a key of `SOURCES`.
        at: the case's name for its support, load or modulus; empty for the whole structure.
        count: how many modes it has.
        part: what tells it from others of its kind and place, which have scales of their own.
        nominal: of a load, its resultant.
    """

    kind: str
    at: str
    count: int
    part: str = ""
    nominal: tuple[float, ...] = ()

    @cached_property
    def name(self) -> str:
        return f"{self.kind}[{', '.join(filter(None, (self.at, self.part)))}]".removesuffix("[]")

    @property
    def contradicts_the_case(self) -> bool:
        return self.part in _RARE

    @property
    def gross(self) -> float:
        """What the case declares may be wrong by its own size, at two standard deviations."""
        return 0.5 if self.part == DECLARED and self.kind == "load" else SOURCES[self.kind].gross

    def prior(self, size: float | None = None) -> ScalePrior:
        """`size` is the median that a case asks for. A part that contradicts the case can only be switched off."""
        prior = (_RARE | _PARTS).get(self.part, SOURCES[self.kind].prior)
        if self.kind == "material" and self.part == DECLARED:  # a modulus is better known than a load or a support
            prior = replace(prior, chance=prior.chance / 3)
        if size is None or (size and self.contradicts_the_case):
            return prior
        ratio = prior.median / SOURCES[self.kind].prior.median
        return replace(prior, median=size * ratio) if size else ScalePrior(0.0, 0.0)
