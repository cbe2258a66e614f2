"""Check a table's strains against the gradient of its own displacements."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from statfem.arrays import AXES, Array
from statfem.errors import InputError
from statfem.units import STRAINS

_PATCHES = 200
_PATCH_POINTS = (9, 200)  # least and most
_FLAT = 0.02  # a patch that is narrower than this, over its length, is a line
_SAME_ORDER = 5.0  # smoothing and strain measures explain less than this factor, and units more
_AGREEING = 0.7  # the share of patches that must show one ratio, to a factor of two
_ROUND_OFF = 1e-12
_AXES_OF = {"exx": (0, 0), "eyy": (1, 1), "exy": (0, 1)}


@dataclass(frozen=True)
class _Patch:
    """One component of strain over some neighbouring points."""

    stated: float
    derived: float
    is_clear: bool  # they differ from each other and from zero, beyond their scatter


def check_strains(
    numbers: Mapping[str, Array], readings: Array | None, scales: Mapping[str, float], used: Collection[str]
) -> list[str]:
    """Refuse used strains that are in another unit than they seem, and return notes on the others.

    `numbers` are in the model's units, and `scales` took them there. Few, noisy or scattered points prove nothing,
    and pass.
    """
    patches = {name: _patches(numbers, name, readings) for name in _AXES_OF if name in numbers}
    ratios = {name: ratio for name in patches if (ratio := _ratio(patches[name])) is not None}
    notes = []
    for name in sorted(ratios, key=lambda name: name not in used):
        size = abs(ratios[name])
        if 1 / _SAME_ORDER < size < _SAME_ORDER:
            continue
        power = 10.0 ** round(np.log10(size))
        times = f"{float(f'{max(size, 1 / size):.2g}'):,.0f} times {'smaller' if size > 1 else 'larger'}"
        finding = f"As read, {name} is about {times} than the gradient of the table's own displacements."
        unit = next((unit for unit, scale in STRAINS.items() if np.isclose(scale, scales[name] * power, atol=0)), None)
        remedy = f"Set `units: {{strain: '{unit}'}}`, or correct" if unit else "Correct"
        remedy += " the `units` of the displacements or positions."
        if name in used and 0.5 < size / power < 2:
            raise InputError(f"{finding} {remedy}")
        notes.append(f"{finding} {remedy}" if name in used else f"{finding} It is not used, but check the `units`.")
    return notes[:1]


def check_shear(numbers: Mapping[str, Array], readings: Array | None) -> None:
    """Refuse a shear strain of another convention than ours."""
    ratio = _ratio(_patches(numbers, "exy", readings))
    if ratio is None:
        return
    if 0.45 < ratio < 0.55:
        raise InputError(
            "exy is twice what the table's own displacements give, so it is engineering shear. Map it as `gxy` with "
            "`columns`."
        )
    if -1.25 < ratio < -0.4:
        raise InputError(
            "exy has the opposite sign to what the table's own displacements give, so their y axes differ. Leave it "
            "out with `components`."
        )


def _ratio(patches: list[_Patch]) -> float | None:
    """Derived over stated strain, if the more strained half of the patches agree on it beyond their noise."""
    strained = sorted((patch for patch in patches if patch.stated), key=lambda patch: abs(patch.stated))
    strained = strained[len(strained) // 2 :]
    if not strained:
        return None
    ratios = np.array([patch.derived / patch.stated for patch in strained])
    clear = np.array([patch.is_clear for patch in strained])
    middle = float(np.median(ratios))
    if middle == 0:
        return None
    return middle if np.mean(clear & (ratios / middle > 0.5) & (ratios / middle < 2)) >= _AGREEING else None


def _patches(numbers: Mapping[str, Array], name: str, readings: Array | None) -> list[_Patch]:
    needed = {key for axis in _AXES_OF[name] for key in (AXES[axis], f"u{AXES[axis]}")}
    if not needed <= set(numbers):
        return []
    from scipy.spatial import KDTree

    strain = numbers[name]
    valid = np.isfinite([numbers[key] for key in (name, *needed)]).all(axis=0)
    if readings is not None and valid.any():
        valid &= readings == readings[valid][np.abs(strain[valid]).argmax()]
    if (count := int(valid.sum())) < 3:
        return []

    def vectors(keys: list[str]) -> Array:
        """Zero for a column that is absent or has gaps."""
        stacked = np.column_stack([numbers[key][valid] if key in numbers else np.zeros(count) for key in keys])
        return np.where(np.isfinite(stacked).all(axis=0), stacked, 0)

    points, motion, strain = vectors(list(AXES)), vectors([f"u{axis}" for axis in AXES]), strain[valid]
    size = min(count, int(np.clip(count // 20, *_PATCH_POINTS)))
    centres = np.unique(np.linspace(0, count - 1, _PATCHES).astype(int))
    groups = np.unique(np.sort(KDTree(points).query(points[centres], size)[1]), axis=0)
    fits = (_fit(points[rows], motion[rows], strain[rows], _AXES_OF[name]) for rows in groups)
    return [patch for patch in fits if patch is not None]


def _fit(points: Array, motion: Array, strain: Array, axes: tuple[int, int]) -> _Patch | None:
    """Green's strain of the surface's tangents along x and y, which no rigid turn changes.

    A linear solver's export holds small strain instead, so that counts where it fits.
    """
    from scipy.special import stdtrit

    points, motion = points - points.mean(axis=0), motion - motion.mean(axis=0)
    inverse = np.linalg.pinv(points[:, :2], rcond=_FLAT)
    resolved = np.diag(inverse @ points[:, :2])
    freedom = len(points) - 1 - round(resolved.sum())
    if resolved[list(axes)].min() < 0.999 or freedom < 1:
        return None
    tangents, gradient = inverse @ points, inverse @ motion
    i, j = axes
    lengths = np.linalg.norm(tangents[i]) * np.linalg.norm(tangents[j])
    small = (tangents[i] @ gradient[j] + gradient[i] @ tangents[j]) / (2 * lengths)
    green = small + gradient[i] @ gradient[j] / (2 * lengths)
    stated = strain.mean()
    derived = small if abs(small - stated) < min(abs(green - stated), abs(stated) / 2) else green
    scatter = np.sqrt(((motion - points[:, :2] @ gradient)[:, list(axes)] ** 2).sum(axis=0).max() / freedom)
    error = scatter * np.linalg.norm(inverse[list(axes)], axis=1).max()
    is_clear = (
        abs(derived - stated) > stdtrit(freedom, 0.9995) * error
        and abs(derived) > stdtrit(freedom, 0.975) * error + _ROUND_OFF
        and abs(stated) > 3 * strain.std() / np.sqrt(len(strain))
    )
    return _Patch(float(stated), float(derived), bool(is_clear))
