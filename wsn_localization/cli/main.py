"""The entry point: parses the command, runs it, and turns an error into one line."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Sequence

from wsn_localization.cli.parser import build_parser
from wsn_localization.core.errors import WsnError

_THREAD_LIMITS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


def main(argv: Sequence[str] | None = None) -> int:
    parser = build_parser()
    arguments = parser.parse_args(argv)
    # Our matrices are so small that threads only cost time. BLAS reads this when numpy loads.
    for name in _THREAD_LIMITS:
        os.environ.setdefault(name, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # an id may not fit the terminal
    from wsn_localization.cli.commands import COMMANDS
    from wsn_localization.formats.bags.bag import is_bag

    try:
        needs_map = arguments.command in ("track", "cooperate") and not arguments.map
        if needs_map and not is_bag(arguments.run):
            parser.error("--map is required, unless RUN is a bag with the anchors' positions")
        print(COMMANDS[arguments.command](arguments), flush=True)
    except BrokenPipeError:  # as under `head`; the results are written by now
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (WsnError, OSError) as error:
        print(f"wsn: error: {_one_line(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("wsn: interrupted", file=sys.stderr)
        return 130
    return 0


def _one_line(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return " ".join(str(error).splitlines())
