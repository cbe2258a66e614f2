"""Check the arguments of public functions, so that a wrong one raises `InputError` and names itself."""

import functools
import inspect
import os
import types
import typing
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, ParamSpec, TypeAlias, TypeVar

import numpy as np

from statfem.errors import InputError

FilePath: TypeAlias = str | os.PathLike[str]
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_WORDS = {
    "bool": "True or False", "int": "a whole number", "float": "a number", "str": "text", "NoneType": "None",
    "PathLike": "a path", "Mapping": "a dict", "Sequence": "a list", "Iterable": "a list",
}  # fmt: skip


def checked(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Hold each argument to the outermost classes of its annotation. Its content is the function's to check."""
    signature = inspect.signature(function)
    expected = {name: _classes(each.annotation) for name, each in signature.parameters.items()}
    known = ", ".join(name for name in signature.parameters if name not in ("self", "keys"))

    @functools.wraps(function)
    def call(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        try:
            given = signature.bind(*arguments, **keywords).arguments
        except TypeError as error:
            raise InputError(f"`{function.__name__}`: {error}. Its arguments are: {known or 'none'}.") from None
        for name, value in given.items():
            if expected[name] and not any(_is(value, each) for each in expected[name]):
                wanted = " or ".join(_WORDS.get(each.__name__, f"a {each.__name__}") for each in expected[name])
                found = type(value).__name__ if len(repr(value)) > 60 else repr(value)
                raise InputError(f"`{function.__name__}`: `{name}` must be {wanted}, not {found}.")
        return function(*arguments, **keywords)

    return call


def as_path(path: FilePath) -> Path:
    return Path(path).expanduser()


def as_numbers(values: Any, what: str) -> np.ndarray:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be an array of numbers, with rows of one length.") from None


def _classes(annotation: Any) -> tuple[type, ...]:
    """Empty where anything will do."""
    union = typing.get_origin(annotation) in (typing.Union, types.UnionType)
    classes = [typing.get_origin(each) or each for each in (typing.get_args(annotation) if union else [annotation])]
    plain = all(isinstance(each, type) and each not in (Any, inspect.Parameter.empty) for each in classes)
    return tuple(classes) if plain else ()


def _is(value: Any, kind: type) -> bool:
    """A number may be of any type that has one value, such as an array without axes."""
    if kind in (bool, int, float):
        if not hasattr(value, "__float__") or np.ndim(value) or np.asarray(value).dtype.kind not in "biufO":
            return False
        return kind is float or (float(value) in (0, 1) if kind is bool else float(value).is_integer())
    return isinstance(value, kind) and not (kind in (Iterable, Sequence) and isinstance(value, str | Mapping))
