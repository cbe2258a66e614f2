"""Expand the sweeps of a case into datasets with one value for every key."""

from dataclasses import dataclass, replace
from itertools import product
from math import prod
from typing import Any

from statfem.case.case import Case
from statfem.case.schema.data import Dataset, Inference
from statfem.errors import InputError, choices
from statfem.inference.method import METHODS, Method

MOST_DATASETS = 5000
_SWEEPS = (("synthetic", "sensors"), ("synthetic", "readings"), ("synthetic", "noise_std"), ("use", "count"))


@dataclass(frozen=True)
class Member:
    """Its name adds each swept key to the dataset's, so it stays the same when a sweep grows."""

    name: str
    dataset: str
    spec: Dataset
    inference: Inference

    def method(self, seed: int) -> Method:
        """Synthetic readings come from the case's own mesh, which therefore has no error."""
        method = method_of(self.inference, self.spec.rigid_motion, seed)
        return replace(method, sizes={"mesh": 0.0, **method.sizes}) if self.spec.synthetic else method

    @property
    def settings(self) -> dict[str, Any]:
        dataset = self.spec.model_dump(mode="json", exclude={"inference"}, exclude_none=True)
        return {"dataset": dataset, "inference": self.inference.model_dump(mode="json", exclude_none=True)}


def method_of(spec: Inference, rigid_motion: bool, seed: int) -> Method:
    preset = METHODS[spec.method]
    return replace(
        preset,
        kernel=preset.kernel and spec.kernel,
        fit_rho=preset.fit_rho if spec.fit_rho is None else spec.fit_rho,
        nugget=spec.nugget,
        rigid_motion=rigid_motion,
        fixed=spec.fixed,
        sizes=spec.model_error,
        basis=spec.basis,
        robust=spec.robust,
        seed=seed,
    )


def members_of(case: Case) -> dict[str, Member]:
    members: dict[str, Member] = {}
    for dataset, spec in case.spec.datasets.items():
        swept = [(part, key) for part, key in _SWEEPS if isinstance(getattr(getattr(spec, part), key, None), list)]
        lists = [getattr(getattr(spec, part), key) for part, key in swept]
        if (count := len(members) + prod(map(len, lists))) > MOST_DATASETS:
            with case.at("datasets", dataset):
                raise InputError(
                    f"The sweeps make {count:,} datasets, each with jobs of its own. The limit is {MOST_DATASETS:,}. "
                    "Shorten their lists."
                )
        for values in product(*lists):
            name, single = dataset, spec
            for (part, key), value in zip(swept, values, strict=True):
                name += f"-{key}_{value:g}" if isinstance(value, float) else f"-{key}_{value}"
                single = single.model_copy(update={part: getattr(single, part).model_copy(update={key: value})})
            if name in members:
                with case.at("datasets", dataset):
                    raise InputError(
                        f"Two datasets would be called '{name}'. Remove the repeated value, or rename one."
                    )
            members[name] = Member(name, dataset, single, spec.inference or case.spec.inference)
    return members


def member_named(case: Case, name: str) -> Member:
    members = members_of(case)
    if name not in members:
        raise InputError(f"There is no dataset '{name}'. {choices(name, members)}")
    return members[name]
