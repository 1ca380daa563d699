"""Prints how fast recordings are tracked, and what a calibration costs as a process."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from recordings import Cost, heading, megabytes, parser_for, replay, row, run_script

# The run, the method, and the multiple of real time to reach.
REPLAYS = (("util-tdoa2-los", "auto", 20), ("util-tdoa2-los", "pf", 5), ("labyrinth", "auto", 100))
CALIBRATED, MOST_SECONDS, MOST_MEGABYTES = "labyrinth", 5, 300


def calibrate(run: Path, *flags: str) -> tuple[Cost, float]:
    """The cost of the whole command, and its peak memory in MB."""
    with tempfile.TemporaryDirectory() as out:
        wsn = [sys.executable, "-m", "wsn_localization.cli"]
        start = time.perf_counter()
        command = [*wsn, "calibrate", str(run), "--out", out, *flags]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        cost = Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime)
    if status:
        sys.exit(f"error: wsn could not calibrate {run}")
    return cost, megabytes(usage)


def main() -> None:
    runs = parser_for(__doc__).parse_args().runs
    # First, because a child's peak memory starts from its parent's.
    heading("Process", "Wall time", "CPU time", "Peak memory", "Target")
    for flags in (), ("--no-report",):
        cost, memory = calibrate(runs / CALIBRATED, *flags)
        row(
            f"`{' '.join(['wsn calibrate', CALIBRATED, *flags])}`",
            f"{cost.wall:.1f} s",
            f"{cost.cpu:.1f} s",
            f"{memory:.0f} MB",
            f"{MOST_SECONDS} s, {MOST_MEGABYTES} MB",
        )
    print("\nReading and tracking a run, as a multiple of real time:\n")
    heading("Run", "Method", "By wall time", "By CPU time", "Target")
    for name, method, target in REPLAYS:
        done = replay(runs / name, {"method": method})
        speeds = (f"{done.duration / seconds:.1f}x" for seconds in (done.cost.wall, done.cost.cpu))
        row(name, method, *speeds, f"{target}x")


if __name__ == "__main__":
    run_script(main)
