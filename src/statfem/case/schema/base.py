"""Building blocks of the schema."""

import re
from collections.abc import Iterable
from typing import Annotated, Any, TypeAlias

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag
from typing_extensions import TypedDict

from statfem.errors import choices


class Section(BaseModel):
    # The reference's generator reads each key's docstring. Pydantic would do so at every start.
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def given(self, *keys: str) -> list[str]:
        return [key for key in keys if getattr(self, key) is not None]

    def exactly_one(self, *keys: str) -> None:
        if len(self.given(*keys)) != 1:
            raise ValueError(f"Give exactly one of {', '.join(f'`{key}`' for key in keys)}.")


def one_of(names: Iterable[str]) -> Any:
    """Annotations for a text that must be a key of a table."""
    known = list(names)

    def check(name: str) -> str:
        if name not in known:
            raise ValueError(f"'{name}' is not known. {choices(name, known)}")
        return name

    return Annotated[str, AfterValidator(check), Field(json_schema_extra={"enum": list(known)})]


def _shape(value: Any) -> str:
    if isinstance(value, dict | BaseModel):
        return "<mapping>"
    return "<list>" if isinstance(value, list | tuple) else "<text>" if isinstance(value, str) else "<number>"


def either(**forms: Any) -> Any:
    """A value with a type for each of the forms `number`, `text`, `list` and `mapping`.

    Choosing by form gives one error about the form that was used, rather than one for each that was not.
    """
    members = [Annotated[kind, Tag(f"<{form}>")] for form, kind in forms.items()]
    union = members[0]
    for member in members[1:]:
        union = union | member
    message = "Expected " + " or ".join(form if form == "text" else f"a {form}" for form in forms)
    return Annotated[union, Discriminator(_shape, custom_error_type="form", custom_error_message=message)]


def _check_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w.+-]{0,79}", name):
        raise ValueError(f"'{name}' becomes a file name, so use up to 80 letters, digits, '_', '-', '+' and '.'.")
    return name


def _no_flag(value: Any) -> Any:
    if isinstance(value, bool | str):
        raise ValueError(
            f"Expected a number, not '{value}'. Write it without quotes or a unit, and with a decimal point."
        )
    return value


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("Give a range as [low, high].")
    return pair


Name: TypeAlias = Annotated[str, AfterValidator(_check_name)]
Number: TypeAlias = Annotated[float, BeforeValidator(_no_flag)]
Positive: TypeAlias = Annotated[float, Field(gt=0), BeforeValidator(_no_flag)]
NonNegative: TypeAlias = Annotated[float, Field(ge=0), BeforeValidator(_no_flag)]
Count: TypeAlias = Annotated[int, Field(ge=1), BeforeValidator(_no_flag)]
Whole: TypeAlias = Annotated[int, Field(ge=0), BeforeValidator(_no_flag)]
Point: TypeAlias = Annotated[list[Number], Field(min_length=1, max_length=3)]
Span: TypeAlias = Annotated[tuple[Number, Number], AfterValidator(_ordered)]

Axis: Any = one_of("xyz")
Coordinate: Any = either(number=Number, list=Span)
Coordinates: TypeAlias = Annotated[dict[Axis, Coordinate], Field(min_length=1)]
Text: TypeAlias = Annotated[str, Field(min_length=1)]
Label: TypeAlias = Annotated[Text, BeforeValidator(lambda value: str(value) if type(value) is int else value)]


class Selection(TypedDict, total=False):
    x: Coordinate
    y: Coordinate
    z: Coordinate
    set: str
    node: either(number=Whole, list=Annotated[list[Whole], Field(min_length=1)])  # type: ignore[valid-type]


def _selects(value: Any) -> Any:
    for key in value if isinstance(value, dict) else ():
        if key not in Selection.__annotations__:
            raise ValueError(f"'{key}' is not known. {choices(str(key), Selection.__annotations__)}")
    if value == {}:
        raise ValueError("Give coordinates, such as {x: 0}.")
    return value


_Selected: TypeAlias = Annotated[Selection, BeforeValidator(_selects)]
_OnePlace: Any = either(text=str, mapping=_Selected)
Place: Any = either(text=str, mapping=_Selected, list=Annotated[list[_OnePlace], Field(min_length=1)])
