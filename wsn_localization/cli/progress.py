"""A progress bar for long jobs, on a terminal only."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from wsn_localization.core.estimates import Progress

_LAYOUT = "{desc} {percentage:3.0f}% |{bar}| {elapsed}, {remaining} left"


@contextmanager
def progress_bar(label: str) -> Iterator[Progress | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    with tqdm(total=1000, desc=label, bar_format=_LAYOUT, leave=False) as bar:

        def show(done: float) -> None:
            bar.update(min(round(done * bar.total), bar.total) - bar.n)

        yield show
