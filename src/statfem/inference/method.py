"""The settings of the one statistical model: y_k = H (ρ u + δ) + r + d_k + e_k.

δ is the sum of the prior's error sources. Where it has none, or the case fixes δ's own hyperparameters, δ is a Gaussian
process on the displacement, called the discrepancy.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Method:
    """
    Attributes:
        joint: use the exact joint density of the readings, rather than the paper's product over them.
        average: average over hyperparameters under weak priors, rather than maximise the likelihood.
        kernel: the kernel of the persistent discrepancy δ; None for none.
        fit_rho: whether the scale ρ is unknown.
        nugget: a variance added to the prior of each free degree of freedom, in the update only.
        rigid_motion: whether the measuring frame may have moved by r.
        fixed: hyperparameters that are known.
        sizes: the median scale of each kind of error source, or of that at each place, where it is not the usual one.
        surrogate: whether a chaos expansion in few variables is sampled as the nonlinear function that it is.
        basis: the number of points that carry δ and d: 0 for the exact computation, None to choose by size.
        robust: whether flagged channels are left out.
    """

    joint: bool
    average: bool
    kernel: str | None
    fit_rho: bool
    nugget: float = 0.0
    rigid_motion: bool = False
    fixed: Mapping[str, float] = field(default_factory=dict)
    sizes: Mapping[str, float | Mapping[str, float]] = field(default_factory=dict)
    surrogate: bool = True
    basis: int | None = None
    robust: bool = False
    seed: int = 0

    @property
    def expects_scatter(self) -> bool:
        """Whether repeats are meant to differ by more than their noise: by the paper's mismatch or a stated one,
        or by a frame that moves."""
        stated = any(value for name, value in self.fixed.items() if f"{name}_".startswith("sigma_d_"))
        return not self.joint or self.rigid_motion or stated

    @property
    def takes_error_sources(self) -> bool:
        return bool(self.kernel) and not {"sigma_delta", "length_delta"} & set(self.fixed)

    def size_of(self, kind: str, at: str = "") -> float | None:
        size = self.sizes.get(kind)
        return size.get(at) if isinstance(size, Mapping) else size

    @property
    def name(self) -> str:
        return "persistent" if self.joint else "published"


METHODS = {
    "persistent": Method(joint=True, average=True, kernel="matern52", fit_rho=False),
    "published": Method(joint=False, average=False, kernel=None, fit_rho=True),
}
