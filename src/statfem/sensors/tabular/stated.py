"""Each column's unit: the case's, else its header's, else the title's, else the usual one of the export."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from statfem.errors import InputError, listing
from statfem.sensors.tabular.layout import COMPONENTS, POSITIONS, UNIT_GROUPS, Layout, unit_group
from statfem.sensors.tabular.pick import Picked
from statfem.units import METRES, PIXEL, canonical, is_unit


@dataclass(frozen=True)
class ColumnUnits:
    """`of` is by our name, and None for the model's unit. `titled` holds what the title gives each group."""

    of: dict[str, str | None]
    titled: dict[str, str]
    model: str | None


def column_units(picked: Picked, layout: Layout) -> ColumnUnits:
    usual = picked.dialect.units if picked.dialect else {}
    titled = {
        group: own
        for group in UNIT_GROUPS
        if group != "force" and (own := picked.title.unit(group)) and usual.get(group) != PIXEL
    }

    def unit(name: str) -> str | None:
        own = _of_case(name, layout) or (picked.used | picked.spare)[name].unit
        if own or name not in (*POSITIONS, *COMPONENTS):
            return own
        return titled.get(unit_group(name)) or usual.get(unit_group(name))

    model = layout.model_unit
    if model is None and "x" in picked.used and canonical(unit("x") or "") in METRES:
        model = unit("x")
        picked.notes.append(
            f"The case states no unit of length, so the model is taken to be in {model}, like the positions."
        )
    if model is None and canonical(titled.get("displacement", "")) in METRES:
        del titled["displacement"]  # there is nothing to convert it to; a note mentions it
    return ColumnUnits({name: unit(name) for name in picked.used | picked.spare}, titled, model)


def check_unstated_units(units: ColumnUnits, factors: Mapping[str, float], picked: Picked) -> None:
    """A column with no unit is in the model's, which is doubtful if its siblings are in another."""
    for name in factors:
        for other, scale in factors.items():
            if units.of[name] is None and scale != 1 and unit_group(other) == unit_group(name):
                raise InputError(
                    f"Column '{picked.used[other].header}' is in {units.of[other]}, but '{picked.used[name].header}' "
                    "states no unit. State it in the header or in `units`."
                )


def unit_notes(units: ColumnUnits, factors: Mapping[str, float], picked: Picked, layout: Layout) -> list[str]:
    """Our own names without units are in the model's by definition, unless other columns or the title are not."""
    is_plain = picked.dialect is None and not layout.columns and set(factors.values()) == {1}
    model = f"the model's unit ({units.model})" if units.model else "the model's unit"
    headers = defaultdict(list)  # by the note, with a place for them
    for name in sorted(factors, key=lambda name: UNIT_GROUPS.index(unit_group(name))):
        column, group, unit = picked.used[name], unit_group(name), units.of[name]
        if _of_case(name, layout):
            own = column.unit or units.titled.get(group)
            if own and is_unit(own) and canonical(own) != canonical(unit or ""):
                shown = column.header if own in column.header else f"{column.header} ({own})"
                headers["`units` overrides the file's own unit of {}."].append(shown)
        elif column.unit is None and group in units.titled:
            headers[f"The unit of {{}} is read from the text above the table: {unit}."].append(column.header)
        elif column.unit is None:
            others = [] if group == "force" else picked.title.others(group, unit or units.model)
            taken = {"strain": "as plain ratios", "rotation": "to be in radians", "force": "to be in the model's"}.get(
                group, f"to be in {unit or model}"
            )
            doubt = f", though the text above the table mentions {listing(others)}" if others else ""
            if others or not is_plain:
                note = f"No unit is stated for {{}}, so the values are taken {taken}{doubt}; see `units`."
                headers[note].append(column.header)
    return [note.replace("{}", listing(each), 1) for note, each in headers.items()]


def _of_case(name: str, layout: Layout) -> str | None:
    of_group = layout.units.get(unit_group(name)) if name in (*POSITIONS, *COMPONENTS) else None
    return layout.units.get(name) or of_group
