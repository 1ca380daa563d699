"""The public Python API. Every other module may change from one release to the next."""

from wsn_localization.core.beacon_map import Beacon, BeaconMap, PathLoss, Radio, Status
from wsn_localization.core.errors import EstimationError, InputError, SettingError, WsnError
from wsn_localization.core.estimates import Estimate, Health, Residuals, Result, Trajectory
from wsn_localization.core.measurements import (
    Bearing,
    Belief,
    KnownPose,
    Odometry,
    Range,
    Rssi,
    Run,
    Tdoa,
)
from wsn_localization.core.settings import Settings
from wsn_localization.core.source_settings import BagSettings
from wsn_localization.estimators.calibration_job import calibrate
from wsn_localization.estimators.calibrator import Calibrator
from wsn_localization.estimators.cooperation_job import cooperate
from wsn_localization.estimators.find_job import find
from wsn_localization.estimators.finder import Finder
from wsn_localization.estimators.fix_job import Fixes, fix
from wsn_localization.estimators.fleet import Fleet
from wsn_localization.estimators.jobs import track
from wsn_localization.estimators.peer import Peer
from wsn_localization.estimators.tracker import Tracker
from wsn_localization.formats.bags.recording import Recording, read_recording
from wsn_localization.formats.map_file import read_map, write_map
from wsn_localization.formats.pose_table import read_poses
from wsn_localization.formats.run_folder import read_run
from wsn_localization.simulation.scenario import load_scenario
from wsn_localization.simulation.simulator import Simulation, simulate
from wsn_localization.solvers.rigidity import localizability

__all__ = [
    "BagSettings",
    "Beacon",
    "BeaconMap",
    "Bearing",
    "Belief",
    "Calibrator",
    "Estimate",
    "EstimationError",
    "Finder",
    "Fixes",
    "Fleet",
    "Health",
    "InputError",
    "KnownPose",
    "Odometry",
    "PathLoss",
    "Peer",
    "Radio",
    "Range",
    "Recording",
    "Residuals",
    "Result",
    "Rssi",
    "Run",
    "SettingError",
    "Settings",
    "Simulation",
    "Status",
    "Tdoa",
    "Tracker",
    "Trajectory",
    "WsnError",
    "calibrate",
    "cooperate",
    "find",
    "fix",
    "load_scenario",
    "localizability",
    "read_map",
    "read_poses",
    "read_recording",
    "read_run",
    "simulate",
    "track",
    "write_map",
]
