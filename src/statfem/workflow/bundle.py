"""Where the workflow's files are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def bundle_root() -> Path:
    """The folder with `workflow`, `scripts`, `profiles` and `envs`: the checkout, or else the copy in the wheel."""
    checkout = _PACKAGE.parents[1]
    return checkout if _PACKAGE.parent.name == "src" and (checkout / "workflow").is_dir() else _PACKAGE / "bundled"
