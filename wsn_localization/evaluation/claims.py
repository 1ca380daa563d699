"""A paper's claims beside our figures, as text: the rows of a table, and a verdict."""

from __future__ import annotations

import math
from collections.abc import Sequence

from wsn_localization.core.geometry import Array

_CLEAR = 2.0  # standard errors
_ROUNDING = 1e-6


def text_row(
    label_width: int, cell_width: int, label: str, cells: Sequence[str], indent: str = "  "
) -> str:
    padded = "".join(f"{cell:{cell_width}}" for cell in cells)
    return f"{indent + label:{label_width}}{padded}".rstrip()


def judge(gaps: Array) -> str:
    """`gaps` has each seed's error of the claimed winner, minus that of its rival."""
    if len(gaps) < 2:
        return f"{gaps.mean():+.4f}, and one seed cannot tell"
    error = gaps.std(ddof=1) / math.sqrt(len(gaps))
    verdict = "holds" if gaps.mean() < 0 else "the reverse holds"
    if abs(gaps.mean()) <= max(_CLEAR * error, _ROUNDING):
        verdict = "no clear difference"
    return f"{gaps.mean():+.4f} +- {error:.4f}, {verdict}"
