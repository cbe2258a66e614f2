"""Whether a run would find nothing to do, which Snakemake takes seconds to say."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from statfem.case.case import read_case
from statfem.errors import StatfemError
from statfem.files.fingerprint import FINGERPRINTED, FileWatch, fingerprint
from statfem.workflow.bundle import bundle_root
from statfem.workflow.keys import key_of
from statfem.workflow.plan import Plan

_PACKAGE = Path(__file__).resolve().parents[1]
_PARTS = ("workflow", "scripts", "profiles")


class Finished:
    """A mark of the last whole run: of its case, of the code, and of the files that it left. Any doubt goes to
    Snakemake."""

    def __init__(self, plan: Plan, out: Path) -> None:
        assert plan.case.path is not None
        self._folder, self._mark = out / plan.case.name, out / ".snakemake" / "statfem" / f"{plan.case.name}.finished"
        self._path, self._spec, self._watch = plan.case.path, plan.case.spec, FileWatch([plan.case.path])
        code = [list(_states(each)) for each in (_PACKAGE, *(bundle_root() / name for name in _PARTS))]
        self._inputs = fingerprint(str(plan.case.path.resolve()), key_of(plan, "write_report"), code)

    @property
    def holds(self) -> bool:
        with suppress(OSError):
            return self._mark.read_bytes() == self._state
        return False

    def record(self) -> None:
        """Unless an input was written since we read it. Snakemake may then have seen either state."""
        with suppress(OSError, StatfemError):
            FINGERPRINTED.check()
            self._watch.check()
            if read_case(self._path).spec == self._spec:
                self._mark.write_bytes(self._state)

    @property
    def _state(self) -> bytes:
        return fingerprint(self._inputs, list(_states(self._folder))).encode()


def _states(root: Path) -> Iterator[tuple[str, int, int, int]]:
    for folder, folders, names in os.walk(root):
        folders[:] = sorted(set(folders) - {"__pycache__"})
        for path in (Path(folder, name) for name in sorted(names)):
            with suppress(OSError):
                status = path.stat()
                yield str(path), status.st_size, status.st_mtime_ns, status.st_ctime_ns
