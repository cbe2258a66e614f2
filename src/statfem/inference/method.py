"""The settings of the one statistical model: y_k = H (ρ u + δ) + r + d_k + e_k."""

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
    def name(self) -> str:
        return "persistent" if self.joint else "published"


METHODS = {
    "persistent": Method(joint=True, average=True, kernel="matern52", fit_rho=False),
    "published": Method(joint=False, average=False, kernel=None, fit_rho=True),
}
