"""The peak memory of `wsn convert` on one drive, beside ever more pictures that it does not use."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from wsn_localization.api import load_scenario, simulate
from wsn_localization.formats.bags.composing import Message
from wsn_localization.formats.bags.run_messages import in_time_order, run_messages
from wsn_localization.formats.bags.writing import write_bag

# The child reports its own peak, since a forked one starts with its parent's.
CONVERT = """import sys
from wsn_localization.cli.main import main
main(sys.argv[1:])
print(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1])"""


def pictures(megabytes: int) -> Iterator[Message]:
    fields = {"data": np.frombuffer(os.urandom(10**6), np.uint8)}
    for index in range(megabytes):
        yield Message(index / 10, "camera", "sensor_msgs/msg/CompressedImage", fields)


if __name__ == "__main__":
    run = simulate(load_scenario("demo"), 0).run
    print("| Storage | Pictures (MB) | Peak memory (MB) |\n|---|---|---|")
    for storage, size in ((kind, size) for kind in ("mcap", "sqlite3") for size in (0, 500)):
        with tempfile.TemporaryDirectory() as scratch:
            bag = Path(scratch, "bag")
            write_bag(bag, in_time_order([run_messages(run), pictures(size)]), storage)
            command = [
                sys.executable,
                "-c",
                CONVERT,
                "convert",
                str(bag),
                "--out",
                f"{scratch}/run",
            ]
            said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
            print(f"| {storage} | {size} | {int(said.split()[-1]) / 1000:.0f} |")
