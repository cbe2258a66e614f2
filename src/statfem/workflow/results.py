"""The files that a case calls for, and a folder that holds no others."""

import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

from statfem.errors import listing
from statfem.files.figures import FORCE_FIGURES
from statfem.files.fingerprint import FINGERPRINTED, code_fingerprint
from statfem.workflow.bundle import bundle_root
from statfem.workflow.keys import key_of
from statfem.workflow.ledger import RECORDS, Entry, Ledger
from statfem.workflow.plan import Plan

TABLES = (
    "comparison",
    "hyperparameters",
    "sensors",
    "loads",
    "stress_history",
    "rainflow",
    "influence_lines",
    "changes",
    "checks",
    "peaks",
    "model_errors",
    "variance_shares",
    "reactions",
    "section_forces",
    "point_motions",
)
FIT_FIGURES = ("displacement", "stress", "readings")
# Whatever any case may have had. Other files in the folder are the user's.
_PATTERNS = (
    "report.html", "check.png", "placement.csv", "placement.png", "nominal/*.nc", "nominal/*.vtu", "priors/**/*.nc",
    "samples/**/*.nc", "truths/*.nc", "readings/*.csv", "fits/*/*/posterior.nc", "fits/*/*/fields.vtu",
    "figures/setup.png", "figures/prior-*.png",
    *(f"figures/*/*/{name}.png" for name in (*FIT_FIGURES, *FORCE_FIGURES, "series", "history")),
    *(f"tables/{name}.{suffix}" for name in (*TABLES, "series") for suffix in ("csv", "parquet")),
)  # fmt: skip


class Result(NamedTuple):
    """What one job or command writes. The ledger knows it by its first file."""

    stage: str
    files: list[str]
    key: str

    @property
    def entry(self) -> Entry:
        script = bundle_root() / "scripts" / f"{self.stage}.py"
        return Entry(self.key, code_fingerprint(script) if script.exists() else "")


def results_of(plan: Plan, folder: Path) -> Iterator[Result]:
    def result(stage: str, *files: str, **names: str) -> Result:
        return Result(stage, list(files), key_of(plan, stage, **names))

    yield result("check", "check.png")
    yield result("place", "placement.csv", "placement.png")
    yield result("draw_setup", "figures/setup.png")
    yield result("write_report", "report.html")
    for model, method in plan.recipes:
        name = f"priors/{model}.nc" if method == plan.method else f"priors/{method}/{model}.nc"
        yield result("gather_prior", name, model=model, method=method)
        key = key_of(plan, "solve_samples", model=model, method=method)
        for path in (folder / "samples" / model / method).glob("*.nc"):
            yield Result("solve_samples", [str(path.relative_to(folder))], key)
        for name in plan.parts(model, method):
            stage = "weigh_samples" if name.endswith("weights.nc") else "combine_samples"
            yield result(stage, name, model=model, method=method)
    for model in plan.problems:
        for name in plan.errors(model):
            yield result("solve_errors", name, model=model)
        yield result("draw_prior", f"figures/prior-{model}.png", model=model)
        yield result("expand_fields", f"samples/{model}/fields.nc", model=model)
        yield result("solve_nominal", f"nominal/{model}.nc", f"nominal/{model}.vtu", model=model)
    for name, member in plan.members.items():
        if member.spec.synthetic:
            yield result("solve_truth", f"truths/{member.dataset}.nc", dataset=member.dataset)
            yield result("synthesize", f"readings/{name}.csv", dataset=name)
        for model in plan.problems:
            fit, key = f"{name}/{model}", key_of(plan, "fit", model=model, dataset=name)
            yield Result("fit", [f"fits/{fit}/posterior.nc", f"fits/{fit}/fields.vtu"], key)
            yield Result("draw_posterior", [f"figures/{fit}/{each}.png" for each in FIT_FIGURES], key)
            for figure in plan.force_figures:
                yield Result("draw_forces", [f"figures/{fit}/{figure}.png"], key)
            if name in plan.with_history:
                yield Result("draw_history", [f"figures/{fit}/history.png"], key)
            if member.spec.series:
                yield Result("draw_series", [f"figures/{fit}/series.png"], key)
    if plan.members:
        yield result("write_case_tables", *(f"tables/{each}.{end}" for each in TABLES for end in ("csv", "parquet")))
    if any(member.spec.series for member in plan.members.values()):
        yield result("write_series", "tables/series.csv", "tables/series.parquet")


class ResultsFolder:
    """One case's folder. Whoever changes it holds its lock."""

    def __init__(self, plan: Plan, out: Path) -> None:
        assert plan.case.path is not None
        self.plan, self.path, self._case = plan, out / plan.case.name, plan.case.path
        self.ledger = Ledger(self.path)
        self._aside: Path | None = None

    @property
    def other_owner(self) -> str | None:
        """The other case whose results are here. One that says just the same as ours is no other."""
        owner = self.ledger.other_owner(self._case)
        if owner is None or (all(map(self._matches, self._present())) and not self._unwanted()):
            return None
        return owner

    def claim(self) -> None:
        """Clear the folder of what this case does not call for."""
        if (owner := self.other_owner) is not None:
            spares = [str(path.relative_to(self.path)) for path in self.path.rglob(".*.previous")]
            names = [RECORDS, "logs", *spares, *sorted(self._found())]
            self._set_aside(names, f"The results of another case of this name, {owner}, are", listed=False)
        self._set_aside(self._unwanted(), "Results that the case no longer calls for are")
        self.ledger.claim(self._case)

    @contextmanager
    def writing(self, result: Result) -> Iterator[None]:
        """For a command's own file. It counts as of the case only once it is whole, and if no input has changed."""
        self.ledger.forget(result.files[0])
        yield
        FINGERPRINTED.check()
        self.ledger.record(result.files[0], result.entry)

    def result(self, name: str) -> Result:
        return next(each for each in results_of(self.plan, self.path) if each.files[0] == name)

    def prepare(self) -> None:
        """Before Snakemake plans. It reruns its own outdated results, and would accept those of any other writer."""
        self.claim()
        unknown = [
            each
            for each in self._present()
            if not self.ledger.is_known_to_snakemake(each.files[0]) and self.ledger.entry(each.files[0]) != each.entry
        ]
        self._set_aside(_files(unknown), "Results that are not known to be of the case as it is now are")

    def finish(self, planned: Collection[Path]) -> None:
        """After a run. Outdated results that were not among its `planned` files go, but for the samples, which are
        no result and which Snakemake replaces when they are next needed."""
        outdated = [
            each
            for each in self._present()
            if not self._matches(each)
            and (self.path / each.files[0]).absolute() not in planned
            and not each.files[0].startswith("samples/")
        ]
        self._set_aside(_files(outdated), "Results of an earlier state of the case, which this run did not renew, are")

    def _present(self) -> list[Result]:
        every = results_of(self.plan, self.path)
        return [each for each in every if any((self.path / name).exists() for name in each.files)]

    def _matches(self, result: Result) -> bool:
        entry = self.ledger.entry(result.files[0])
        return entry is not None and entry.key == result.key

    def _found(self) -> set[str]:
        """The case's own inputs may lie here too, and are no results."""
        inputs = {path.resolve() for path in self.plan.inputs}
        paths = (path for pattern in _PATTERNS for path in self.path.glob(pattern) if not path.name.startswith("."))
        return {str(path.relative_to(self.path)) for path in paths if path.resolve() not in inputs}

    def _unwanted(self) -> list[str]:
        return sorted(self._found() - set(_files(results_of(self.plan, self.path))))

    def _set_aside(self, names: list[str], what: str, listed: bool = True) -> None:
        if "check.png" in names:  # only a view of the inputs
            (self.path / "check.png").unlink(missing_ok=True)
        names = [name for name in names if (self.path / name).exists()]
        if not names:
            return
        free = (self.path.with_name(f"{self.path.name}.set-aside-{number}") for number in count(1))
        self._aside = self._aside or next(each for each in free if not each.exists())
        for name in names:
            (self._aside / name).parent.mkdir(parents=True, exist_ok=True)
            (self.path / name).replace(self._aside / name)
            self.ledger.forget(name)
            for parent in (*Path(name).parents[:-1], *Path(RECORDS, name).parents[:-1]):
                with suppress(OSError):  # it is not empty
                    (self.path / parent).rmdir()
        which = f": {listing(names, 4)}" if listed else ""
        print(f"note: {what} set aside in {self._aside.absolute()}{which}.", file=sys.stderr, flush=True)


def _files(results: Iterable[Result]) -> list[str]:
    return [name for result in results for name in result.files]
