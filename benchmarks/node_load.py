"""What the benchmarks of running nodes share: a robot's frames, and what a process has used."""

import os
from dataclasses import replace
from pathlib import Path

from wsn_localization.api import load_scenario, simulate
from wsn_localization.formats.map_file import write_map
from wsn_localization.nodes.frame import Frame
from wsn_localization.nodes.playback import frames_of, seen_from_start
from wsn_localization.simulation.scenario import BeaconSpec
from wsn_localization.simulation.simulator import Simulation

_MORE_BEACONS = BeaconSpec("G", (0.0, 4.0, 2.6)), BeaconSpec("H", (10.0, 4.2, 1.0))


def demo_drive(
    map_file: Path, duration: float, rate: float, radio: dict, pauses: tuple = ()
) -> tuple[Simulation, list[Frame]]:
    """The demo's room with eight beacons, and odometry at this rate. Writes the true map."""
    demo = load_scenario("demo")
    [robot] = demo.robots
    robot = replace(robot, laps=1000, pauses=pauses, odometry=replace(robot.odometry, rate=rate))
    scenario = replace(
        demo,
        beacons=(*(replace(each, silent=()) for each in demo.beacons), *_MORE_BEACONS),
        robots=(robot,),
        walls=tuple(replace(each, loss=0.0) for each in demo.walls),
        radio=replace(demo.radio, **radio),
        duration=duration,
    )
    made = seen_from_start(simulate(scenario), robot.id)
    write_map(map_file, made.beacon_map)
    return made, frames_of(made.run, robot.id)


def cpu_seconds(pid: int) -> float:
    """Of all its threads."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def megabytes(pid: int, peak: bool = False) -> float:
    key, lines = "VmHWM" if peak else "VmRSS", Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(key)) * 1024 / 1e6


def children(pid: int) -> list[int]:
    found = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            if int(path.read_text().rpartition(")")[2].split()[1]) == pid:
                found.append(int(path.parent.name))
        except OSError:
            continue  # it has ended meanwhile
    return found
