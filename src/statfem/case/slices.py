"""The slice of a case that each stage depends on. Files record it, and the workflow reruns when it changes."""

from typing import Any

from statfem.case.case import Case

Settings = dict[str, Any]


def structure_settings(case: Case, model: str) -> Settings:
    keys = {"mesh", "analysis", "thickness", "area", "parameters", "regions", "supports", "loads"}
    keys |= {
        key for key in ("points", "sections", "springs", "couplings", "ties", "equations") if getattr(case.spec, key)
    }
    spec = case.spec.models[model]
    keys = keys if spec.material else {"mesh", "analysis", "parameters", "units"}
    content = case.spec.model_dump(mode="json", include=keys, exclude_none=True)
    for name in (each.measured for each in case.spec.supports if spec.material and each.measured in case.spec.datasets):
        ignored = {"use", "inference", "noise_std", "offset_std", "load_cells"}
        content[f"measured {name}"] = case.spec.datasets[str(name)].model_dump(
            mode="json", exclude=ignored, exclude_none=True
        )
    return content | {"model": spec.model_dump(mode="json", exclude={"timeout", "linear"}, exclude_none=True)}


def prior_settings(case: Case, model: str) -> Settings:
    prior = case.spec.prior.model_dump(mode="json", exclude={"batch_size"}, exclude_none=True)
    return structure_settings(case, model) | {"prior": prior}


def truth_settings(case: Case, dataset: str) -> Settings:
    synthetic = case.spec.datasets[dataset].synthetic
    assert synthetic is not None
    truth = synthetic.model_dump(mode="json", include={"parameters", "damage", "growth"}, exclude_none=True)
    return structure_settings(case, case.true_model(dataset)) | {"truth": truth}


def limit_settings(case: Case) -> Settings:
    return case.spec.model_dump(
        mode="json", include={"limits", *(["histories"] if case.spec.histories else [])}, exclude_none=True
    )
