"""`make demo`: a simulated robot maps its beacons, and is then tracked on a second drive."""

import argparse
import subprocess
import sys
from pathlib import Path

from geometry_msgs.msg import PoseWithCovarianceStamped
from std_srvs.srv import Trigger

from wsn_localization.core.estimates import Result, Trajectory
from wsn_localization.formats.map_file import read_map
from wsn_localization.formats.results import write_result
from wsn_localization.formats.run_folder import write_run
from wsn_localization.nodes.harness.rig import Rig, RigError
from wsn_localization.nodes.messages import estimate_from
from wsn_localization.nodes.playback import choose_robot
from wsn_localization.simulation.scenario import load_scenario
from wsn_localization.simulation.simulator import simulate

SCENARIO = "demo"
CALIBRATION_SEED, TRACKING_SEED = 0, 1


def drive(rig: Rig, node: str, seed: int, speed: float) -> None:
    rig.wait(f"the {node} to report", lambda: rig.status(node, "state"))
    simulator = rig.start(
        "simulator",
        scenario=SCENARIO,
        seed=seed,
        speed=speed,
        publish_clock=True,
        odom_start=[5.0, -3.0, 1.57],
        wait_for_subscribers=1,
    )
    rig.wait("the drive to end", lambda: simulator.process.poll() == 0)


def calibrate(folder: Path, map_file: Path, speed: float) -> None:
    with Rig(folder) as rig:
        rig.start("calibrator", map_file=str(map_file), resume=False, use_sim_time=True)
        drive(rig, "calibrator", CALIBRATION_SEED, speed)
        saved = rig.call(Trigger, "calibrator/finish")
    if not saved.success:
        raise RigError(saved.message)
    print(f"    {saved.message}")


def track(folder: Path, map_file: Path, speed: float) -> Trajectory:
    with Rig(folder) as rig:
        poses = rig.record(PoseWithCovarianceStamped, "pose", latched=True)
        rig.start("tracker", map_file=str(map_file), use_sim_time=True)
        drive(rig, "tracker", TRACKING_SEED, speed)
        rig.wait("a pose", lambda: poses)
    print(f"    received {len(poses)} poses")
    return Trajectory.of([estimate_from(each) for each in poses])


def evaluate(out: Path, map_file: Path, path: Trajectory) -> int:
    simulation = simulate(load_scenario(SCENARIO), TRACKING_SEED)
    robot = choose_robot(simulation.run)
    write_run(out / "truth", simulation.run, simulation.truth, simulation.beacon_map)
    write_result(out, Result("ROS nodes", read_map(map_file), {robot: path}), with_map=True)
    return subprocess.call(["wsn", "evaluate", out, "--truth", out / "truth", "--align", "map"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="the folder for the results")
    parser.add_argument("--speed", type=float, default=6.0, help="times real time")
    arguments = parser.parse_args()
    out, speed = arguments.out, arguments.speed
    map_file = out.absolute() / "map.yaml"
    sys.stdout.reconfigure(line_buffering=True)
    try:
        print(f"1/3 Calibrating: one drive among unknown beacons, at {speed:g} times real time")
        calibrate(out / "logs" / "calibrating", map_file, speed)
        print("2/3 Tracking: a second drive in that map, with no start pose")
        path = track(out / "logs" / "tracking", map_file, speed)
    except RigError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    print("3/3 Errors against the truth")
    return evaluate(out, map_file, path)


if __name__ == "__main__":
    sys.exit(main())
