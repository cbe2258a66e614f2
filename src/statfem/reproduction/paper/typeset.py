"""A table of the paper as LaTeX and as Markdown."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from statfem.files.atomic import atomic

Row = Mapping[str, Any]


class _Text(NamedTuple):
    markdown: str
    latex: str


_LABELS = {
    "hyperparameter": _Text("", ""),
    "quantity": _Text("", ""),
    "rho": _Text("ρ", r"$\rho$"),
    "sigma_d": _Text("σ_d", r"$\sigma_d$"),
    "length_d": _Text("ℓ_d", r"$\ell_d$"),
}
_WORDS = {
    "le": "LE",
    "sv": "SV",
    "readings_1": "1 reading",
    "readings_10": "10 readings",
    "readings_100": "100 readings",
    "rmse": "RMSE",
    "log_bayes_factor": "log Bayes factor",
    "bayes_factor_per_observation": "Bayes factor per observation",
}
_VAGUE = "not_identified"  # the column that names a row's cells which the readings do not determine


def write_typeset(path: Path, rows: Sequence[Row], decimals: int) -> None:
    """Writes a `.md` and a `.tex` file beside `path`. The latter needs the package booktabs."""
    columns = [name for name in rows[0] if name != _VAGUE]
    cells = [[_label(name) for name in columns], *([_cell(row, name, decimals) for name in columns] for row in rows)]
    has_footnote = any(row.get(_VAGUE) for row in rows)
    for suffix, lines in ((".md", _markdown(cells, has_footnote)), (".tex", _latex(cells, has_footnote))):
        with atomic(path.with_suffix(suffix)) as partial:
            partial.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _label(name: str) -> _Text:
    words = _WORDS.get(name, name.replace("_", " "))
    return _LABELS.get(name, _Text(words, words))


def _cell(row: Row, column: str, decimals: int) -> _Text:
    value = row[column]
    if isinstance(value, str):
        return _label(value)
    number = str(value) if column in ("sensors", "predefined") else f"{value:.{decimals}f}"
    if column in row.get(_VAGUE, "").split():
        return _Text(f"{number}†", rf"${number}^\dagger$")
    return _Text(number, f"${number}$")


def _markdown(cells: list[list[_Text]], has_footnote: bool) -> list[str]:
    header, *body = ("| " + " | ".join(cell.markdown for cell in row) + " |" for row in cells)
    footnote = ["", "† Not identified by the readings."] if has_footnote else []
    return [header, "|---|" + "--:|" * (len(cells[0]) - 1), *body, *footnote]


def _latex(cells: list[list[_Text]], has_footnote: bool) -> list[str]:
    header, *body = (" & ".join(cell.latex for cell in row) + r" \\" for row in cells)
    width = len(cells[0])
    footnote = rf"\multicolumn{{{width}}}{{l}}{{\footnotesize $^\dagger$Not identified by the readings.}} \\"
    return [
        rf"\begin{{tabular}}{{l{'r' * (width - 1)}}}",
        r"\toprule",
        header,
        r"\midrule",
        *body,
        r"\bottomrule",
        *([footnote] if has_footnote else []),
        r"\end{tabular}",
    ]
