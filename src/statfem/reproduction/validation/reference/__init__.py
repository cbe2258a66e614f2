"""Solutions by scikit-fem, which share no code with the built-in solver."""

from importlib.util import find_spec

from statfem.errors import InputError

if find_spec("skfem") is None:
    raise InputError("This study takes its truths from scikit-fem. Install it: pip install 'statfem[validation]'.")
