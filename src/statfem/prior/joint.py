"""A prior together with its model's errors: every field as a function of one vector z = (a, e).

a are the prior's own modes, which are standard normal. e are those of the error sources, each already times its scale.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary, proxy

import numpy as np
from scipy import sparse

from statfem.arrays import Array, chunks
from statfem.fields.outputs import is_force
from statfem.fields.readout import PARTS
from statfem.fields.recovery import Recovery
from statfem.fields.singularities import singular_cells, singular_nodes
from statfem.fields.stress import StressLayout
from statfem.gaussian.field import Gaussian
from statfem.gaussian.mixed import Computed, Stored, Term, mixed, placing, terms_of
from statfem.mesh.select import cells_among
from statfem.model_error.sources import FIELD, ErrorSource
from statfem.model_error.spots import Spots
from statfem.prior.error_fields import ErrorFields
from statfem.prior.prior import Prior

# With d the difference to the solution on a richer mesh:
MESH_SHIFT = 1.2  # the mean gets this much of d, since that solution is not exact either
MESH_SPREAD = 0.4  # the spread along d, and on each channel alone
_MESH_LOCAL = 0.2  # the spread on each stress alone
_KNOWN: WeakKeyDictionary[Prior, dict[tuple[bool, bool], "Joint"]] = WeakKeyDictionary()


class ErrorPart(NamedTuple):
    """`values` of the modes `span` of e, where a is at `center`."""

    source: ErrorSource
    span: slice
    values: Array
    center: Array


class Joint:
    """Beside the prior's outputs, `field` knows `cell_stress` and `nodal_stress`, which are Cauchy stresses, and the
    `readout`. The members' `further_state` and `member_strain` get their errors only as part of that.

    Attributes:
        declared: the length of a.
        sources: each with its place in e. After the model's own come a random field that is stronger than declared,
            and the mesh: along each state's d, and then for each state and component alone.
        dependence: as in `ErrorModes`, for all of e.
    """

    def __init__(self, prior: Prior, errors: bool, mesh: bool) -> None:
        self.prior, self.errors = prior, prior.errors if errors else None
        self.mesh_error = self.errors.mesh_error if self.errors and mesh else None
        self.declared, self._layout = len(prior.displacement.factor), StressLayout.of(prior.mesh)
        self.sources = list(self.errors.spans()) if self.errors else []
        self.dependence = self.errors.dependence if self.errors else np.zeros((0, 1))
        self._copied = prior.expansion.field_modes if self.errors and prior.expansion else np.arange(0)
        states = np.eye(self.dependence.shape[1])
        self._field = self._append("stiffness", FIELD, np.tile(states[0], (len(self._copied), 1)))
        by_state = [states, np.repeat(states, len(self._units), axis=0)] if self.mesh_error else [states[:0]]
        self._mesh = self._append("mesh", "", np.vstack(by_state))
        self._fields = dict[str, Gaussian]()

    @staticmethod
    def of(prior: Prior, errors: bool, mesh: bool) -> "Joint":
        """Fits of one prior share it, for as long as the prior lives."""
        known = _KNOWN.setdefault(prior, {})
        if (errors, mesh) not in known:
            known[errors, mesh] = Joint(proxy(prior), errors, mesh)
        return known[errors, mesh]

    @property
    def size(self) -> int:
        return self.declared + len(self.dependence)

    @property
    def spots(self) -> Spots | None:
        return self.errors.spots if self.errors else None

    @property
    def has_mesh_error(self) -> bool:
        return self.mesh_error is not None

    def owner(self, part: ErrorPart) -> tuple["Joint", ErrorPart]:
        """The joint whose `errors` hold these modes, and the same as it sees them."""
        return self, part

    @cached_property
    def recovery(self) -> Recovery:
        return Recovery(self.prior.mesh, self.prior.parts)

    @property
    def stresses(self) -> list[str]:
        """The Cauchy stresses that it knows."""
        given = self.prior.fields
        needs = {"cell_stress": ["stress"], "nodal_stress": ["point_stress", "nodal_stress"]}
        return [name for name, outputs in needs.items() if any(each in given for each in outputs)]

    def bounded_stress(self, nodes: Array) -> tuple[str, Array, Array]:
        """The name of a stress, its places among these nodes, and the share of each. They avoid singularities if they
        can. A member's average stress lacks its bending, so meshes with members go by site."""
        mesh, singularities = self.prior.mesh, self.prior.singularities
        if mesh.has_members:
            name, weights = "nodal_stress", np.ones(len(self.recovery.node))
            own = np.isin(np.arange(len(weights)), self.recovery.sites_at(nodes))
            bounded = own & ~self.recovery.within(singular_nodes(singularities))
        else:
            name, own, points = "cell_stress", cells_among(mesh, nodes), self.recovery.points
            weights = np.bincount(points.cell, np.abs(points.volumes)).astype(float)
            bounded = own & ~singular_cells(mesh, singularities)
        places = np.flatnonzero(bounded if bounded.any() else own)
        return name, places, weights[places]

    @cached_property
    def states(self) -> Gaussian:
        """How much of each state the solution holds, as a function of a."""
        names, parameters = list(self.prior.parameters), self.prior.fields.get("parameters")
        factor = np.zeros((self.declared, self.dependence.shape[1]))
        for state, name in enumerate(self.errors.driving if self.errors else (), start=1):
            assert parameters is not None
            factor[:, state] = parameters.factor[:, names.index(name)] / parameters.std[names.index(name)]
        return Gaussian(np.eye(factor.shape[1])[0], factor)

    @cached_property
    def amplitudes(self) -> Gaussian:
        """How much of each state's d the fields hold, as a function of z."""
        count = len(self.states.mean)
        factor = np.zeros((self.size, count))
        factor[: self.declared] = MESH_SHIFT * self.states.factor
        factor[self.declared + self._mesh.start :][:count] = MESH_SPREAD * np.eye(count)
        return Gaussian(MESH_SHIFT * self.states.mean, factor)

    def field(self, name: str) -> Gaussian:
        name = "displacement" if name == "readout" and self.prior.readout is self.prior.displacement else name
        if name not in self._fields:
            self._fields[name] = self._extended(name, self._own(name)) if self.errors else self._own(name)
        return self._fields[name]

    def about(self, name: str, center: Array) -> Gaussian:
        """A field, to first order about a value of z. The errors were solved with the nominal modulus, and the stress
        that goes with their displacement is in proportion to the true one."""
        field = self.field(name)
        if self.errors is None or not is_force(name):
            return field
        own, ratio = slice(self.declared, self.declared + len(self.errors)), self._stiffness_ratio(center)
        scales, errors, slopes = np.ones(self.size), np.zeros(self.size), np.zeros((self.size, 1))
        scales[own], errors[own], slopes[: self.declared, 0] = ratio, ratio * center[own], self._log_ratio.factor
        stress = field.change(errors)
        terms = [*terms_of(field, sparse.diags_array(scales, format="csr")), Term(slopes, Stored(stress[None]))]
        return mixed(field.mean - center @ slopes * stress, self.size, terms)

    def at(self, name: str, z: Array) -> Array:
        """One value of an output. The stress at the points, and the load, are in equilibrium on the model's own
        mesh, and so lack its error."""
        if self.errors is None:
            return self.field(name).at(z)
        own, scaled = slice(self.declared, self.declared + len(self.errors)), z.copy()
        scaled[own] *= self._stiffness_ratio(z) if is_force(name) else 1
        if name not in ("point_stress", "load"):
            return self.field(name).at(scaled)
        added = self.errors.load(scaled[own]) if name == "load" else self.errors.fields(scaled[None, own])[name][..., 0]
        return self.prior.fields[name].at(self.effective(z)) + added

    def effective(self, z: Array) -> Array:
        """a, with what a field that is stronger than declared adds to it."""
        a = z[..., : self.declared].copy()
        a[..., self._copied] += z[..., self.declared :][..., self._field]
        return a

    def gradient(self, modes: Gaussian) -> Gaussian:
        """The displacement's gradient at the sites (site, entry), where z follows these modes."""
        readout = self.field("readout")
        mean = self._gradient(readout.at(modes.mean)[None], modes.mean[None], shifted=True)[0]

        def change(rows: Array) -> Array:
            values = np.empty((len(rows), *mean.shape))
            for part in chunks(len(rows), self._chunk):
                values[part] = self._gradient(readout.change(rows[part]), rows[part])
            return values

        return mixed(
            mean, modes.rank, [Term(sparse.eye_array(modes.rank, format="csr"), Computed(change, modes.factor))]
        )

    @property
    def _chunk(self) -> int:
        """Of modes, for a pass through the points."""
        return int(np.clip(1_000_000 // len(self.recovery.points), 4, 32))

    def _gradient(self, readout: Array, rows: Array, shifted: bool = False) -> Array:
        """(row, site, entry), for rows of weights of z and the values of the
        `readout` that they give. With `shifted`, those are values of z rather than changes."""
        if self.mesh_error is None:
            return np.moveaxis(self.recovery.gradient(np.moveaxis(readout, 0, -1)), -1, 0)
        amounts = rows @ self.amplitudes.factor + (self.amplitudes.mean if shifted else 0)
        differences = self.mesh_error.differences
        own = readout - np.tensordot(amounts, self.difference("readout"), axes=1)  # type: ignore[arg-type]
        size, gradient = self.prior.mesh.dimension, differences["nodal_gradient"]
        units = self._units[:, :size, :size].reshape(len(self._units), -1)
        alone = rows[:, -len(gradient) * len(units) :].reshape(len(rows), len(gradient), -1) @ units
        return (
            np.moveaxis(self.recovery.gradient(np.moveaxis(own, 0, -1)), -1, 0)
            + np.tensordot(amounts, gradient, axes=1)
            + _MESH_LOCAL * np.linalg.norm(gradient, axis=2).T @ alone
        )

    @cached_property
    def _log_ratio(self) -> Gaussian:
        """The mean of log E over the nominal one, as a function of a."""
        assert self.errors is not None
        logarithm, weights = self.prior.fields["log_E"], self.errors.importance
        return Gaussian((logarithm.mean - self.errors.log_modulus) @ weights, logarithm.factor @ weights)

    def _stiffness_ratio(self, z: Array) -> float:
        return float(np.exp(self._log_ratio.at(z[: self.declared])))

    def _append(self, kind: str, part: str, dependence: Array) -> slice:
        span = slice(len(self.dependence), len(self.dependence) + len(dependence))
        if len(dependence):
            self.sources.append((ErrorSource(kind, "", len(dependence), part), span))
            self.dependence = np.vstack([self.dependence, dependence])
        return span

    def _own(self, name: str) -> Gaussian:
        prior = self.prior
        if name == "cell_stress":
            return prior.cauchy_stress
        if name == "readout":
            return prior.readout
        if name != "nodal_stress" or name in prior.fields:
            return prior.output(name)
        at_points, averages = prior.fields["point_stress"], prior.cauchy_stress
        mean = self._recover(at_points.mean, averages.mean)
        if not (at_points.varies or averages.varies):
            return Gaussian(mean, np.broadcast_to(0.0, (self.declared, *mean.shape)))
        factor = np.empty((self.declared, *mean.shape))
        for part in chunks(self.declared, self._chunk):
            modes = (np.moveaxis(each.factor[part], 0, -1) for each in (at_points, averages))
            factor[part] = np.moveaxis(self._recover(*modes), -1, 0)
        return Gaussian(mean, factor)

    @cached_property
    def _recover(self) -> Callable[[Array, Array], Array]:
        return self.recovery.stress(self._pushed_by)

    @property
    def _pushed_by(self) -> Array | None:
        return self.prior.readout.mean if "cauchy_stress" in self.prior.fields else None

    def _extended(self, name: str, own: Gaussian) -> Gaussian:
        assert self.errors is not None
        rows, mean = np.arange(self.declared), own.mean
        copies = (
            placing(self.declared + np.r_[self._field].astype(int), self.size) @ placing(self._copied, self.declared).T
        )
        terms = terms_of(own, placing(rows, self.size) + copies)
        # Without a declared field, the modulus is what the case says it is.
        if name not in ("parameters", *PARTS[1:]) and (name != "log_E" or len(self._copied)):
            rows = self.declared + np.arange(len(self.errors))
            terms.append(Term(placing(rows, self.size), self._error_fields.source(name)))
        if (difference := self.difference(name)) is not None:
            mean = mean + np.tensordot(self.amplitudes.mean, difference, axes=1)
            terms.append(Term(sparse.csr_array(self.amplitudes.factor), Stored(difference)))
            if name.endswith("stress"):
                local = self._local(name)
                terms.append(Term(placing(np.arange(self.size - len(local), self.size), self.size), Stored(local)))
        return mixed(mean, self.size, terms)

    @cached_property
    def _error_fields(self) -> ErrorFields:
        assert self.errors is not None
        together = [
            "stress",
            *self.stresses,
            *(each for each in ("cauchy_stress", "beam_force", "shell_force") if each in self.prior.fields),
        ]
        return ErrorFields(self.errors, self.recovery, self._pushed_by, self.states.mean, together)

    def difference(self, name: str) -> Array | None:
        """d of each state, if the field has one."""
        differences = self.mesh_error.differences if self.mesh_error else {}
        if name == "cell_stress" and differences:
            return self._layout.symmetric_part(differences.get("cauchy_stress", differences["stress"]))
        if name == "readout" and differences:
            further = len(self.prior.readout.mean) - len(self.prior.mesh.points)
            return np.pad(differences["displacement"], ((0, 0), (0, further), (0, 0)))
        return differences.get(name)

    @cached_property
    def _units(self) -> Array:
        """A symmetric tensor for each component that lies in the mesh's space: (component, 3, 3)."""
        count = len(self._layout.symmetric)
        own = [max(pair) < self.prior.mesh.dimension for pair in self._layout.indices[:count]]
        return self._layout.tensors(np.eye(count)[own])

    def _local(self, name: str) -> Array:
        """The modes that move each component alone, by the size of d: (mode, place, component)."""
        difference = self.difference(name)
        assert difference is not None
        units = self._layout.stored(self._units)[:, : difference.shape[2]]
        modes = np.einsum("sp,uc->supc", _MESH_LOCAL * np.linalg.norm(difference, axis=2), units)
        return modes.reshape(-1, *difference.shape[1:])
