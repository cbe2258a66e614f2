"""The truth behind examples/frame: the textbook's stiffness method, with Euler-Bernoulli beams and nothing of statfem.

Running this file writes the example's logger.csv.
"""

import csv
from pathlib import Path

import numpy as np

EXAMPLE = Path(__file__).parents[1] / "examples/frame"
TRUE = {"E": 205e6, "k_A": 30000, "k_D": 4000, "roof": -17.5, "wind": 26}
CORNERS = np.array([[0, 0], [0, 4], [8, 4], [8, 0.0]])  # member i runs from corner i to the next
POST, GIRDER = (0.24, 0.24, 0.01, 0.017), (0.36, 0.17, 0.008, 0.013)  # height, width, web and flange
NOISE = {"strain": 2e-6, "rz": 2e-5}


class Member:
    """Its local y points out of the frame. The end forces are N, V and M at each end, with M anticlockwise."""

    def __init__(self, number, section, load):
        self.start, span = CORNERS[number], CORNERS[number + 1] - CORNERS[number]
        self.dofs, self.load, self.length = slice(3 * number, 3 * number + 6), load, np.linalg.norm(span)
        self.height, width, web, flange = section
        self.area = 2 * width * flange + web * (self.height - 2 * flange)
        self.inertia = (width * self.height**3 - (width - web) * (self.height - 2 * flange) ** 3) / 12
        (c, s), n = span / self.length, self.length
        self.turn = np.kron(np.eye(2), [[c, s, 0], [-s, c, 0], [0, 0, 1]])
        bending = [
            [12, 6 * n, -12, 6 * n],
            [6 * n, 4 * n**2, -6 * n, 2 * n**2],
            [-12, -6 * n, 12, -6 * n],
            [6 * n, 2 * n**2, -6 * n, 4 * n**2],
        ]
        self.stiffness = np.zeros((6, 6))
        self.stiffness[np.ix_([0, 3], [0, 3])] = TRUE["E"] * self.area / n * np.array([[1, -1], [-1, 1]])
        self.stiffness[np.ix_([1, 2, 4, 5], [1, 2, 4, 5])] = TRUE["E"] * self.inertia / n**3 * np.array(bending)
        self.fixed_ends = -load * np.array([0, n / 2, n**2 / 12, 0, n / 2, -(n**2) / 12])


class Frame:
    def __init__(self):
        self.members = [Member(0, POST, 0), Member(1, GIRDER, TRUE["roof"]), Member(2, POST, 0)]
        stiffness, load, springs = np.zeros((12, 12)), np.zeros(12), np.zeros(12)
        load[3], springs[[2, 11]] = TRUE["wind"], (TRUE["k_A"], TRUE["k_D"])
        for each in self.members:
            stiffness[each.dofs, each.dofs] += each.turn.T @ each.stiffness @ each.turn
            load[each.dofs] -= each.turn.T @ each.fixed_ends
        free, self.motion = np.r_[2:9, 11], np.zeros(12)
        self.motion[free] = np.linalg.solve((stiffness + np.diag(springs))[np.ix_(free, free)], load[free])
        self.reactions = (stiffness @ self.motion - load).reshape(4, 3)[[0, 3]]

    def at(self, x, y):
        """The member there, its axial force, its moment with the inside in tension positive, and its rotation."""
        member = self.members[1 if y > 4 - 1e-9 else 0 if x < 4 else 2]
        s, ends, q = np.linalg.norm([x, y] - member.start), self.motion[member.dofs], member.load
        axial, shear, moment = (member.stiffness @ member.turn @ ends + member.fixed_ends)[:3]
        rotation = ends[2] + (-moment * s + shear * s**2 / 2 + q * s**3 / 6) / (TRUE["E"] * member.inertia)
        return member, -axial, -moment + shear * s + q * s**2 / 2, rotation

    def read(self, sensor):
        member, axial, moment, rotation = self.at(float(sensor["x"]), float(sensor["y"]))
        if sensor["kind"] == "rz":
            return rotation
        outwards = member.height / 2 * (1 if sensor["face"] == "top" else -1)
        return (axial / member.area - moment * outwards / member.inertia) / TRUE["E"]


def logger(seed=0, rows=5):
    with (EXAMPLE / "sensors.csv").open() as stream:
        sensors = list(csv.DictReader(stream))
    noise = np.random.default_rng(seed).standard_normal((rows, len(sensors)))
    values = 1e6 * (list(map(Frame().read, sensors)) + noise * [NOISE[each["kind"]] for each in sensors])
    names = [f"{each['sensor']} [{'urad' if each['kind'] == 'rz' else 'microstrain'}]" for each in sensors]
    lines = [["time [s]", *names], *([str(10 * row), *(f"{each:.1f}" for each in values[row])] for row in range(rows))]
    return "".join(",".join(line) + "\n" for line in lines)


if __name__ == "__main__":
    (EXAMPLE / "logger.csv").write_text(logger())
