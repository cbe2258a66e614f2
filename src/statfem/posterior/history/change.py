"""Follow a series at several loads, and say how large a change is and where it likely lies."""

from typing import Any

import numpy as np

from statfem.arrays import AXES, Array, rms
from statfem.inference.conditioned import Conditioned
from statfem.inference.errors import DAMAGE
from statfem.loading.fit import LoadFit
from statfem.loading.scatter import spare_shares
from statfem.loading.unknowns import covariance_of
from statfem.monitoring.stages import Tested, against_baseline
from statfem.posterior.causes.sizes import size_of
from statfem.posterior.history.readings import Unknowns
from statfem.posterior.wording import point
from statfem.sensors.readings import Readings
from statfem.units import Units

_OFFSETS = 2.0  # standard deviations of a channel's offset that raise no flag
_AS_WELL = 0.95  # among patches that explain this much of the best one's square, the slightest is named
_EXPLAINS = 0.5  # of a change's square, from which a cause is named


def tested_stages(unknowns: Unknowns, stages: Readings, baseline: int, tolerance: float) -> Tested:
    design, white = unknowns.solved.design, unknowns.response / unknowns.noise[:, None]
    expected, states = design @ white.T, len(unknowns.schedule.plan)
    offsets = _OFFSETS * np.broadcast_to(stages.offset_std, stages.used.shape)[unknowns.channels] / unknowns.noise
    allowed = np.hypot(tolerance * design[:, :states] @ white[:, :states].T, offsets) if tolerance else offsets
    spare = spare_shares(unknowns.solved, white, unknowns.schedule.stds)
    return against_baseline(
        unknowns.values / unknowns.noise - expected,
        design[:, : len(unknowns.schedule.labels)],
        baseline,
        spare,
        allowed,
    )


def change_of(
    tested: Tested, unknowns: Unknowns, loading: LoadFit, fitted: Conditioned, stages: Readings, units: Units
) -> dict[str, Any] | None:
    """From the stages that follow the first flag. The response's growth needs no model; its place is that of the patch
    of changed stiffness which explains most of it."""
    if tested.start is None:
        return None
    later, noise, states = slice(tested.start, None), unknowns.noise, len(unknowns.schedule.plan)
    design, present = unknowns.solved.design[later], np.isfinite(unknowns.values[later])
    quantity = stages.quantity[unknowns.channels]
    usual = np.array([np.median(noise[quantity == each]) for each in quantity])  # so that no quiet channel decides
    products = (tested.surprise[later] * noise / usual).T @ design
    grams = np.array([design[own].T @ design[own] for own in present.T])
    hidden = _hidden(unknowns, usual)

    def fitted_amounts(shapes: Array) -> tuple[Array, Array]:
        """Of each change (candidate, channel, column) of G, with the square that it explains."""
        seen = (np.eye(len(noise)) - hidden) @ (shapes / usual[:, None])
        energy, overlap = (
            np.einsum("kcn,cnm,kcm->k", seen, grams, seen, optimize=True),
            np.einsum("kcn,cn->k", seen, products),
        )
        amounts = overlap / np.where(energy > 1e-6 * energy.max(), energy, np.inf)
        return amounts, amounts * overlap

    whole = float(np.einsum("cn,cnm,cm->", products, np.linalg.pinv(grams, 1e-9, hermitian=True), products))
    response = np.where(np.arange(design.shape[1]) < states, unknowns.response, 0)
    growth, by_growth = (float(each[0]) for each in fitted_amounts(response[None]))
    scalable = rms(hidden @ (response / usual[:, None])) < 0.9 * rms(response / usual[:, None])
    row: dict[str, Any] = {
        "reading": str(stages.labels[tested.flag.argmax()]),
        "growth": growth if scalable else np.nan,
    }
    row |= {"stiffness_lost": row["growth"] / (1 + growth) if by_growth > _EXPLAINS * whole and growth > -1 else np.nan}
    row |= dict.fromkeys(AXES[: fitted.prior.mesh.dimension], np.nan)
    clauses = [f"the response is {abs(growth):.1%} {'larger' if growth > 0 else 'smaller'}"] if scalable else []
    if row["stiffness_lost"] > 0:
        clauses[0] += f", as if {row['stiffness_lost']:.1%} of the whole stiffness were lost"
    spots, modes = loading.modes.places_of(DAMAGE.name), loading.modes
    if len(spots) and modes.spots is not None:
        amounts, explained = fitted_amounts(loading.response.factor[spots][:, unknowns.channels])
        best = int(np.where(explained >= _AS_WELL * explained.max(), np.abs(amounts), np.inf).argmin())
        if explained.max() > max(_EXPLAINS * whole, by_growth * scalable):
            span = slice(spots[0] - modes.declared, spots[-1] + 1 - modes.declared)
            clauses.append(
                "most likely "
                f"{size_of(fitted, DAMAGE, span, amounts[best] * np.eye(len(spots))[best], units).description}"
            )
        elif explained[best] > _EXPLAINS * whole:
            clauses.append(
                f"if the cause is local, it likely lies near {point(modes.spots.centers[best], units.length)}"
            )
        if explained[best] > _EXPLAINS * whole:
            row |= dict(zip(AXES, modes.spots.centers[best].tolist(), strict=False))
    if np.isnan(row["x"]) and np.isnan(row["stiffness_lost"]):
        worst = unknowns.channels[np.sum(tested.surprise[later] ** 2, axis=0).argmax()]
        clauses.append(
            f"no change of stiffness explains it, and it is largest at the sensor {stages.channels.sensor[worst]}"
        )
    return row | {"description": "; ".join(clauses)}


def _hidden(unknowns: Unknowns, scales: Array) -> Array:
    """The projection onto the changes of a reading that its unknowns would take up, where those act alike in all."""
    if not (unknowns.solved.groups and unknowns.schedule.is_linear):
        return np.zeros((len(scales),) * 2)
    jacobian = unknowns.response / scales[:, None] @ unknowns.solved.groups[0].slopes
    return jacobian @ covariance_of(jacobian, unknowns.schedule.stds) @ jacobian.T
