"""statfem init"""

import os
import shlex
from contextlib import ExitStack, suppress
from pathlib import Path

from statfem.errors import InputError, listing
from statfem.files.atomic import atomic
from statfem.mesh.mesh import WARNING

_TEMPLATE = Path(__file__).parent / "template"
_SCHEMA = Path(__file__).parents[1] / "case.schema.json"
_FOR_EDITORS = f"# yaml-language-server: $schema=./{_SCHEMA.name}\n".encode()


def init(folder: Path, deck: Path | None = None, approximate: bool = False) -> None:
    if deck is None and approximate:
        raise InputError("--approximate is for a deck. Name one with --from.")
    if deck is None:
        files = {path.name: path.read_bytes() for path in sorted(_TEMPLATE.iterdir()) if path.is_file()}
        notes, last = [], "run"
    else:
        from statfem.case.from_deck.importing import import_deck  # slow to import

        imported = import_deck(deck, approximate)
        files, notes, last = {name: text.encode() for name, text in imported.files.items()}, imported.notes, "solve"
    files |= {"case.yaml": _FOR_EDITORS + files["case.yaml"], _SCHEMA.name: _SCHEMA.read_bytes()}
    _write(folder, files)
    for note in notes:
        print(f"warning: {note.removeprefix(WARNING)}" if note.startswith(WARNING) else f"note: {note}")
    case = shlex.quote(str(folder / "case.yaml"))
    print(f"Wrote {listing(list(files))} in {folder}. Next:")
    print(f"  statfem check {case}\n  statfem {last} {case}")


def _write(folder: Path, files: dict[str, bytes]) -> None:
    """All or none: each takes its place only once all are written."""
    if taken := [name for name in files if os.path.lexists(folder / name)]:
        raise InputError(
            f"{folder}: It already holds {listing(taken)}, and nothing is overwritten. Name another folder."
        )
    is_new = not folder.exists()
    try:
        with ExitStack() as stack:
            for name, content in files.items():
                stack.enter_context(atomic(folder / name)).write_bytes(content)
    finally:
        with suppress(OSError):
            if is_new:
                folder.rmdir()  # which fails unless it is empty
