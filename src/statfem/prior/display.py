"""How priors and posteriors reach the code that shows them."""

from importlib import import_module
from types import ModuleType


def notebook() -> ModuleType:
    """It is imported by name, so that no job that solves or fits loads Matplotlib, or reruns when a figure changes."""
    return import_module("statfem.report.notebook")
