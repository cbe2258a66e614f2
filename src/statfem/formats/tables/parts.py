"""Choose the sheet, member or group of a file that holds the table."""

from collections.abc import Mapping, Sequence

from statfem.errors import InputError, choices, listing


def choose_part(
    kind: str, names: Sequence[str], scores: Mapping[str, int], stated: str | None
) -> tuple[str, list[str]]:
    """The stated part, or the only one with most known names; and a note on the others that are not empty."""
    if stated is not None:
        if stated not in names:
            raise InputError(f"There is no {kind} '{stated}'. {choices(stated, names)}")
        return stated, []
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) != 1:
        raise InputError(f"It is not clear which {kind} holds the table. Set `sheet`. {choices('', names)}")
    others = [name for name in scores if name != best[0]]
    return best[0], [f"The {kind} '{best[0]}' is read, and not {listing(others, 5)}; see `sheet`."] if others else []
