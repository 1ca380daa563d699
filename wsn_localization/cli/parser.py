"""The command line's grammar. It imports nothing heavy, so that `--help` is instant."""

from __future__ import annotations

import argparse
import re
from typing import Any, NoReturn

from wsn_localization.cli import job_flags, tool_flags

# Each command has the name of the function that adds its flags.
_PURPOSES = {
    job_flags.calibrate: "find the beacons from a drive, a walk or their own ranges",
    job_flags.track: "localize each robot or tag of a run in a beacon map",
    job_flags.cooperate: "localize a fleet whose members also measure each other",
    job_flags.find: "locate fixed radio nodes from a robot whose poses are known",
    tool_flags.plan: "show the error to expect over an area, and where more beacons help",
    tool_flags.align: "move a beacon map into the frame of an occupancy map",
    tool_flags.sdf: "write a beacon map as a model to spawn in Gazebo",
    tool_flags.simulate: "write a simulated run, with its truth",
    tool_flags.convert: "make a run folder of a bag, or a bag or TUM file of a folder",
    tool_flags.evaluate: "compare one result, or several, with the truth",
    tool_flags.reproduce: "repeat a paper's experiment, beside its published figures",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation would stop working when a later release adds a flag that shares it.
        super().__init__(allow_abbrev=False, **options)
        # Lets `--bounds -1,-1,0,5,5,3` be a value, as argparse does by itself from Python 3.14.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}; see `{self.prog} --help`\n")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="wsn",
        description="Calibrate radio beacons from one drive, and localize robots and tags by them.",
        epilog="Try: wsn simulate demo --out run; wsn calibrate run --out site; "
        "wsn evaluate site --truth run",
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for add_flags, purpose in _PURPOSES.items():
        sentence = f"{purpose[0].upper()}{purpose[1:]}."
        add_flags(commands.add_parser(add_flags.__name__, help=purpose, description=sentence))
    return parser
