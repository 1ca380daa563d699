"""Keeps an id such as `=A1` text in a CSV file, by an apostrophe that reading takes off again.

Without it, a spreadsheet runs the cell as a formula. An id such as `# 1` would pass for a comment.
"""

import re

_NUMBER = r"(?:inf|[\d.]+(?:e[-+]?\d+)?)"
_UNSAFE = re.compile(rf"'*(?:[=@]|#(?: |\Z)|[-+](?!{_NUMBER}\Z))")
_SUSPECT = re.compile(rf"[=@#\"]|[,\n]'|[,\n][-+](?!{_NUMBER}[,\n])")


def may_need_a_guard(table: str) -> bool:
    """A quick look at a whole table, which spares most of them the look at each cell."""
    return bool(_SUSPECT.search(table))


def guarded(cell: str) -> str:
    return f"'{cell}" if _UNSAFE.match(cell) else cell


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _UNSAFE.match(cell) else cell
