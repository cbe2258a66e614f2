"""statfem init"""

import shlex
from pathlib import Path

from statfem.errors import InputError, listing
from statfem.files.atomic import atomic

_TEMPLATE = Path(__file__).parent / "template"


def init(folder: Path) -> None:
    sources = sorted(path for path in _TEMPLATE.iterdir() if path.is_file())
    if taken := [path.name for path in sources if (folder / path.name).exists()]:
        raise InputError(
            f"{folder}: It already holds {listing(taken)}, and nothing is overwritten. Name another folder."
        )
    for source in sources:
        with atomic(folder / source.name) as partial:
            partial.write_bytes(source.read_bytes())
    case = shlex.quote(str(folder / "case.yaml"))
    print(f"Wrote {listing([path.name for path in sources])} in {folder}. Next:")
    print(f"  statfem check {case}\n  statfem run {case}")
