"""Read YAML strictly, validate it, and point at the line that is wrong."""

import re
import typing
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from statfem.errors import InputError, choices

Keys = tuple[str | int, ...]
Section = TypeVar("Section", bound=BaseModel)

_MOST_NODES = 1_000_000
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_WORDS = {"true": True, "yes": True, "false": False, "no": False, "null": None, "~": None, "": None}


def parse_yaml(text: str) -> tuple[Any, dict[Keys, int]]:
    """The content, and the line of each key.

    YAML 1.1 reads 2e5 as text, 010 as eight and a key `on` as true, and lets a key be repeated. This does not.
    """
    lines: dict[Keys, int] = {}

    def convert(node: yaml.Node, keys: Keys) -> Any:
        lines.setdefault(keys, node.start_mark.line + 1)
        if len(lines) > _MOST_NODES or len(keys) > 30:
            raise InputError(f"line {lines[keys]}: Its aliases nest too deeply. Write them out.")
        if isinstance(node, yaml.SequenceNode):
            return [convert(item, (*keys, index)) for index, item in enumerate(node.value)]
        if isinstance(node, yaml.ScalarNode):
            return _scalar(node.value) if node.style is None else node.value
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode) or key.value in own:
                raise InputError(f"line {line}: A key is repeated or is not a plain name. Give each key once.")
            if key.value == "<<" and isinstance(value, yaml.MappingNode):
                merged |= convert(value, keys)
                continue
            lines[(*keys, key.value)] = line
            own[key.value] = convert(value, (*keys, key.value))
        return merged | own

    try:
        root = yaml.compose(text, Loader=yaml.SafeLoader)
        return (None if root is None else convert(root, ())), lines
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        hint = "Check the indentation (spaces, not tabs), brackets and quotes."
        raise InputError(
            f"line {mark.line + 1 if mark else 1}: This is not valid YAML: {error.problem}. {hint}"
        ) from None
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"This is not valid YAML: {error}. Save it as plain text.") from None


def _scalar(text: str) -> Any:
    if _NUMBER.fullmatch(text):
        return int(text) if text.lstrip("+-").isdigit() and len(text) < 19 else float(text)
    return _WORDS.get(text.lower(), text)


def spell(keys: Sequence[str | int]) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).lstrip(".")


def locate(keys: Keys, lines: dict[Keys, int]) -> str:
    """Such as `line 12, supports[0].at`."""
    line = next((lines[keys[:end]] for end in range(len(keys), 0, -1) if keys[:end] in lines), None)
    return ", ".join(filter(None, [f"line {line}" if line else "", spell(keys)]))


def validate(section: type[Section], content: Any, lines: dict[Keys, int] | None = None) -> Section:
    try:
        return section.model_validate(content)
    except ValidationError as error:
        problems = error.errors()
    unknown = {problem["loc"][:-1] for problem in problems if problem["type"] == "extra_forbidden"}
    messages = []
    for problem in problems:
        if problem["type"] == "missing" and problem["loc"][:-1] in unknown:
            continue  # most likely the misspelt key, which has its own message
        keys = tuple(key for key in problem["loc"] if not re.fullmatch(r"<\w+>|\[key\]", str(key)))
        if problem["type"] == "extra_forbidden":
            message = f"This key is not known. {choices(str(keys[-1]), _keys_at(section, keys[:-1]))}"
        elif problem["type"] == "missing":
            message = "This is required. Add it."
        elif problem["type"] == "value_error":
            message = problem["msg"].removeprefix("Value error, ")
        elif problem["type"] in ("model_type", "dict_type"):
            message = f"Expected keys with values, such as {{key: value}}, not {problem['input']!r:.60}."
        else:
            message = f"{problem['msg']}; found {problem['input']!r:.60}."
        messages.append(": ".join(filter(None, [locate(keys, lines or {}), message])))
    raise InputError("\n  ".join(messages[:10]))


def sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from sections_in(argument)


def _keys_at(section: type[BaseModel], keys: Keys) -> list[str]:
    """The keys that are allowed below `keys`."""
    remaining = list(keys)
    while remaining:
        field = section.model_fields.get(str(remaining.pop(0)))
        if field is not None:
            if typing.get_origin(field.annotation) is dict:
                remaining = remaining[1:]  # a name of the user's own
            section = next(sections_in(field.annotation), section)
    return list(section.model_fields)
