"""What Snakemake's flags mean for the results."""

import re
from collections.abc import Iterable

_LOOKING = re.compile(
    r"-[kpFn]*n[kpFnq]*|-[lSD]|--(dry-?run|(d3)?dag|(rule|file)graph|(detailed-)?summary|list.*|l[tcip]+|lint|unlock|report|archive"
    r"|cleanup-.*|conda-(cleanup|create)-.*|containerize|print-compilation|generate-unit-tests|export-cwl)"
)


def only_looks(words: Iterable[str]) -> bool:
    """Whether these arguments make Snakemake show or mend something, and run no job."""
    return any(_LOOKING.fullmatch(word.split("=")[0]) for word in words)
