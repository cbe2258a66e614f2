"""G, what each channel reads of each column of a schedule, as a function of the modes z."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, choices
from statfem.gaussian.field import Gaussian
from statfem.inference.errors import SENSORS, UNRESOLVED, own_joint
from statfem.inference.experiment import Experiment
from statfem.inference.method import Method
from statfem.loading.schedule import FACTOR, Schedule
from statfem.mesh.geometry import frame_center, rigid_modes
from statfem.prior.joint import MESH_SPREAD
from statfem.prior.prior import Prior
from statfem.prior.shared_modes import SharedModes
from statfem.sensors.channels import Channels
from statfem.sensors.readings import Readings


def supports_of(channels: Channels, known: Sequence[str]) -> Array:
    """The number of each load cell's support among those."""
    names = channels.support[channels.kind == "load cell"].tolist()
    for name in names:
        if name not in known:
            remedy = (
                choices(name, known) if known else "It needs a built-in model, and a prior that holds its reactions."
            )
            raise InputError(f"A load cell names '{name}', which is the `at` of no support. {remedy}")
    return np.array([list(known).index(name) for name in names], dtype=int)


def _in_proportion(response: Gaussian, center: Array, noise: Array) -> Gaussian:
    """The same at `center`, where a mode that scales the response also scales its errors: g = s(z) (g₀ + e(z)).

    An unknown load makes up for any s. Were the errors to keep their size, a fit would shrink s to make them cheap.
    """
    along = response.mean / noise**2 / (np.sum((response.mean / noise) ** 2) or 1)
    present = response.at(center)
    scale, slopes = present @ along, response.factor @ along
    error = present - scale * response.mean
    if np.linalg.norm(error / noise) >= scale * np.linalg.norm(response.mean / noise):
        return response
    return Gaussian(response.mean - center @ slopes * error / scale, response.factor + np.outer(slopes, error / scale))


class Responses:
    """The modes of z that no state has are those of the sensors' terms, and then so many `free` ones for the caller.
    Each channel in use has its own for a gauge's gain, and for the mesh's error in each family of states."""

    def __init__(self, prior: Prior, readings: Readings, method: Method, schedule: Schedule, free: int) -> None:
        self._states, self._schedule, self._method = list(prior.states or [prior]), schedule, method
        blank = np.zeros((1, len(readings.used)))
        self._blank = replace(
            readings, values=blank, labels=readings.labels[:1], load_factors=None, load_cases={}, zeros=None
        )
        self._readings, self._used = readings, np.flatnonzero(readings.used)
        self._cells = np.flatnonzero(readings.channels.kind == "load cell")
        self._supports = supports_of(
            readings.channels, prior.outputs["reaction"].rows if "reaction" in prior.outputs else ()
        )
        self._gauges = self._used[readings.quantity[self._used] == "strain"]
        joints = [own_joint(each, method) for each in self._states]
        self._family = np.unique(schedule.plan.families, return_inverse=True)[1]
        counts = (
            len(self._gauges) * bool(joints[0].errors),
            len(self._used) * (self._family.max() + 1) * joints[0].has_mesh_error,
        )
        others = [
            replace(source, count=int(count))
            for source, count in zip((SENSORS, UNRESOLVED), counts, strict=True)
            if count
        ]
        own = len(schedule.terms) * len(self._used)
        self.modes = SharedModes(joints, schedule.plan.families, own + free, others)
        self.free = np.r_[self.modes.further][own:].astype(int)
        self._bends = prior.traits.finite_strain and not readings.operator.is_linear
        self._linear: dict[int, tuple[Gaussian, Array]] = {}

    @property
    def depends_on_center(self) -> bool:
        return self._bends or bool(len(self._cells))

    def about(self, center: Array, noise: Array) -> Gaussian:
        """(channel, column), to first order about a value of z."""
        schedule, readings, used, modes = self._schedule, self._readings, self._used, self.modes
        mean = np.zeros((len(readings.used), schedule.width))
        factor = np.zeros((modes.size, *mean.shape))
        gains, unresolved = modes.places_of(SENSORS.name), modes.places_of(UNRESOLVED.name).reshape(-1, len(used))
        for state, index in enumerate(modes.index):
            own, differences = self._of_state(state, center[index])
            mean[:, state], factor[index, :, state] = own.mean, own.factor
            if len(gains):
                factor[gains, self._gauges, state] = own.at(center[index])[self._gauges]
            if len(unresolved):
                factor[unresolved[self._family[state]], used, state] = MESH_SPREAD * differences[used]
        inferred = {each.name for each in schedule.unknowns if each.kind == FACTOR}
        sensing = np.setdiff1d(used, self._cells)
        for state in np.flatnonzero([each in inferred for each in schedule.plan.families]).tolist():
            own = _in_proportion(Gaussian(mean[sensing, state], factor[:, sensing, state]), center, noise[sensing])
            mean[sensing, state], factor[:, sensing, state] = own.mean, own.factor
        for number, name in enumerate(schedule.terms):
            zeroing = noise / np.sqrt(readings.zero_count or np.inf)
            std = schedule.factors[name].drift_std if name else np.hypot(readings.offset_std, zeroing)
            assert std is not None
            first = modes.further.start + number * len(used)
            factor[first + np.arange(len(used)), used, len(modes.index) + number] = std[used]
        if schedule.frames:
            channels = readings.channels
            motions = rigid_modes(channels.position, frame_center(self._states[0].mesh.points))
            directions = np.where((channels.kind == "displacement")[:, None], channels.direction, 0)
            mean[:, -len(motions) :] = np.einsum("mca,ca->cm", motions, directions)
        return Gaussian(mean, factor)

    def unresolved(self, combinations: Array) -> Array:
        """The variance of the mesh's error in rows (row, channel, column) of the channels that have no modes for it."""
        sizes = np.column_stack([self._linear[state][1] for state in range(len(self._states))])
        by_family = combinations[..., : sizes.shape[1]] * sizes @ np.eye(self._family.max() + 1)[self._family]
        return MESH_SPREAD**2 * np.sum(by_family**2, axis=2) * ~self._readings.used

    def _of_state(self, state: int, center: Array) -> tuple[Gaussian, Array]:
        """In its own modes, and the size of the mesh's error at each channel."""
        if state in self._linear and not self.depends_on_center:
            return self._linear[state]
        joint, operator, count = self.modes.joints[state], self._blank.operator, len(self._blank.used)
        matrix, offset = operator.matrix, np.zeros(count)
        if self._bends:
            matrix, offset = operator.linearise(joint.field("readout").at(center), self._blank.strain_measure)
        experiment = Experiment(self._states[state], self._blank, self._method, matrix, offset)
        field = experiment.at_channels(np.arange(count))
        mean, factor, sizes = field.mean + offset, np.array(field.factor), np.zeros(count)
        if len(self._cells):
            reactions, axes = (
                joint.about("reaction", center),
                self._blank.channels.direction[self._cells].argmax(axis=1),
            )
            mean[self._cells], factor[:, self._cells] = (
                reactions.mean[self._supports, axes],
                reactions.factor[:, self._supports, axes],
            )
        if joint.has_mesh_error:
            differences = experiment.mesh_differences
            sizes = np.copysign(np.linalg.norm(differences, axis=1), differences[:, 0])
        self._linear[state] = Gaussian(mean, factor), sizes
        return self._linear[state]
