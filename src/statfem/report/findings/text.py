"""Findings as lines of plain text, for a terminal or a notebook."""

from collections.abc import Iterator

from statfem.report.findings.dataset import Findings


def finding_lines(findings: Findings) -> Iterator[str]:
    """Details are indented by two spaces."""
    yield from (f"{heading}: {text}" for heading, text in findings.warnings)
    yield from (text for _, text in findings.basis)
    for verdict in findings.verdicts:
        yield f"{verdict.word.upper()}: {verdict.chance}"
        yield from (f"  {each}" for each in (verdict.peak, *verdict.caveats) if each)
    yield f"Trust: {findings.trust.summary}"
    yield from (f"  {each}" for each in findings.trust.reasons)
    yield f"Errors of the model: {' '.join(findings.errors)}"
    yield from (text for _, text in findings.statements)
