"""The truth behind the example of load reconstruction, by statics. Run this file to write the example's tables."""

import numpy as np
import pandas as pd
from helpers import ROOT

EXAMPLE = ROOT / "examples/load_reconstruction"
MODULUS, AREA, SECOND_MOMENT = 203_500, 120**2 - 108**2, (120**4 - 108**4) / 12
HOOK, TIMES = np.array([1200, 0, 1500]), np.arange(400) / 2
GAUGES = {
    "post_back": (-60, 0, 200), "post_front": (60, 0, 200), "post_left": (0, 60, 200), "post_right": (0, -60, 200),
    "neck_back": (-60, 0, 1200), "jib_top": (250, 0, 1560), "jib_bottom": (250, 0, 1440), "jib_left": (250, 60, 1500),
}  # fmt: skip


def factors():
    """In kN: outward, sideways and down, over five lifts during which the load swings."""
    lifted = (
        np.clip(3 * np.sin(np.pi * TIMES / 40) ** 2 - 1, 0, 1) * np.array([5, 8, 6, 9, 4])[(TIMES // 40).astype(int)]
    )
    return np.column_stack([0.15 * lifted * np.sin(TIMES / 1.1), 0.2 * lifted * np.sin(TIMES / 1.7), lifted])


def stress(point, with_weight=False):
    """Along the member, in each reading."""
    axis = np.eye(3)[2 if point[2] < 1400 else 0]
    center = np.array([0, 0, point[2]] if axis[2] else [point[0], 0, 1500])
    forces = 1000 * factors() * [1, 1, -1]
    moments = np.cross(HOOK - center, forces)
    if with_weight:  # at the base
        forces, moments = forces - [0, 0, 7.7e-5 * AREA * 2700], moments + np.array([0, 7.7e-5 * AREA * 1200**2 / 2, 0])
    return forces @ axis / AREA + np.cross(moments, np.array(point) - center) @ axis / SECOND_MOMENT


def write_logger(folder, seed):
    random, heat = np.random.default_rng(seed), 15 + 12 * (1 - np.exp(-TIMES / 80))
    strains = {
        f"{name} [µm/m]": 1e6 * stress(at) / MODULUS * random.normal(1, 0.007)
        + random.normal(0, 1) * (heat - 15)
        + random.normal(0, 1.5, len(TIMES))
        for name, at in GAUGES.items()
    }
    pd.DataFrame({"time [s]": TIMES, "T [°C]": heat} | strains).round(1).to_csv(folder / "logger.csv", index=False)


if __name__ == "__main__":
    write_logger(EXAMPLE, 0)
    rows = [(name, *at, *((0, 1) if at[2] < 1400 else (1, 0))) for name, at in GAUGES.items()]
    pd.DataFrame(rows, columns=["sensor", "x", "y", "z", "dx", "dz"]).to_csv(EXAMPLE / "gauges.csv", index=False)
