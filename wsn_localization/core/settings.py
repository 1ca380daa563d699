"""The estimators' settings. The defaults serve every site, since the levels are learnt."""

from __future__ import annotations

from dataclasses import dataclass

from wsn_localization.core.declaration import Declaration, SettingGroup, setting
from wsn_localization.core.errors import SettingError
from wsn_localization.core.geometry import Vector
from wsn_localization.core.limits import MOST_PARTICLES

FIX_METHODS = ("ls", "ml", "cm", "best3", "gwem")
TRACK_METHODS = ("auto", "ekf", "hinf", "stf", "ukf", "pf", *FIX_METHODS)
SURVEY_METHODS = ("survey", "cm", "dsa")
DRIVE_METHODS = ("auto", "smoother", "ekf", "hinf", "stf")
CALIBRATE_METHODS = DRIVE_METHODS + SURVEY_METHODS
COOPERATE_METHODS = ("auto", "joint", "distributed", "ls", "ml", "nbp", "spawn")
FIND_METHODS = ("auto", "posterior", "nic-ukf", "kf", "ekf", "ukf", "pf")
_GAIN = Declaration(float, 0.0, "", unit="dB", low=-100, high=100)


@dataclass(frozen=True)
class Mount:
    """The robot that carries a tag, and the lever arm if it was measured."""

    robot: str
    lever_arm: Vector | None = None


@dataclass(frozen=True, kw_only=True)
class Settings(SettingGroup):
    method: str = setting(
        str,
        "auto",
        "How to estimate. To calibrate, `auto` is the smoother with odometry and `survey` without. "
        "To track, it is the EKF with odometry and the UKF without; `ls`, `ml`, `cm`, `best3` and "
        "`gwem` fix each epoch on its own. To cooperate, it is `joint`, and to find, `posterior`.",
        choices=tuple(
            dict.fromkeys(CALIBRATE_METHODS + TRACK_METHODS + COOPERATE_METHODS + FIND_METHODS)
        ),
    )
    motion: str = setting(
        str,
        "auto",
        "What moves a tracked robot: its `odometry`, a nearly constant `velocity`, or a nearly "
        "constant turn rate and acceleration (`ctra`). `auto` is odometry where there is some, and "
        "else velocity. When finding, it gives the heading of poses that have none.",
        choices=("auto", "odometry", "velocity", "ctra"),
    )
    seed: int = setting(int, 0, "Seeds whatever is drawn at random.", low=0, high=2**31 - 1)
    bounds: tuple[float, ...] | None = setting(
        float,
        None,
        "The box x0, y0, z0, x1, y1, z1 that holds the robot when tracking, and the beacons when "
        "calibrating or finding. It decides between mirror images.",
        unit="m",
        count=6,
    )
    height: float | None = setting(
        float,
        None,
        "The z of the plane that the robot moves in. Without it, a robot with odometry is at 0.",
        unit="m",
    )
    lever_arm: Vector | None = setting(
        float,
        None,
        "The tag's x, y, z in the robot's frame. Without it, the lever arm is learnt.",
        unit="m",
        low=-100,
        high=100,
        count=3,
    )
    tags: tuple[str, ...] = setting(
        str,
        (),
        "Tags whose id is not their robot's, each as `tag=robot`, or `tag=robot@x,y,z` with its "
        "lever arm.",
        count=0,
    )
    late_window: float = setting(
        float,
        1.0,
        "How late a message may come and still be applied at its own time.",
        unit="s",
        low=0,
        high=30,
    )
    max_range: float = setting(
        float, 500.0, "Longer readings are error codes, and are dropped.", unit="m", low=1, high=1e6
    )
    propagation_speed: float | None = setting(
        float,
        None,
        "Give this where time differences are in seconds, such as 343 for ultrasound. Without it, "
        "they are in metres.",
        unit="m/s",
        low=1,
        high=3e8,
    )
    beacon_side: str = setting(
        str,
        "above",
        "Ranges from a plane cannot tell a beacon above the tag from one below. Calibration and "
        "finding put new beacons on this side, unless `bounds` leaves room only on the other.",
        choices=("above", "below"),
    )
    rough_sigma: float = setting(
        float,
        0.5,
        "How far off calibration takes a given beacon to be, if its map neither holds it nor "
        "states its uncertainty.",
        unit="m",
        low=1e-3,
        high=100,
    )
    odometry_scale_sigma: float = setting(
        float,
        0.02,
        "How wrong the odometry's scale may be. When calibrating without a map, the smaller of "
        "this and `range_scale_sigma` says which sensor sets the size of the map.",
        low=0,
        high=0.5,
    )
    range_scale_sigma: float = setting(
        float,
        0.05,
        "How wrong the radios' scale may be. Without odometry, a tenth of this is taken.",
        low=0,
        high=0.5,
    )
    range_offset_sigma: float = setting(
        float, 0.2, "How large the offset that all ranges share may be.", unit="m", low=0, high=100
    )
    transmit_power: float | None = setting(
        float,
        None,
        "The signal strength at 1 m from a transmitter. Without it, it is learnt.",
        unit="dBm",
        low=-150,
        high=50,
    )
    path_loss_exponent: float | None = setting(
        float,
        None,
        "How fast the signal fades with distance: 2 in free space. Without it, it is learnt.",
        low=0.1,
        high=10,
    )
    receiver_gains: tuple[str, ...] = setting(
        str,
        (),
        "How much stronger than the model a receiver reads, each as `id=dB`. Other gains are "
        "learnt.",
        count=0,
    )
    scatter_radius: float = setting(
        float,
        10.0,
        "NIC-UKF's Rm: how far from a node its signal may bounce. The estimate is kept within this "
        "of each measured ray, so too small a value does harm.",
        unit="m",
        low=0.01,
        high=1e6,
    )
    distance_margin: float = setting(
        float,
        4.0,
        "By how many sigmas a signal may read too strong before NIC-UKF's distance constraint is "
        "false. 0 is the published constraint.",
        low=0,
        high=100,
    )
    max_nodes: int = setting(
        int, 100, "The most nodes that are looked for at once.", low=1, high=1000
    )
    hinf_gamma: float = setting(
        float,
        0.3,
        "How much the H-infinity filter guards against the worst case. At 0 it is the EKF.",
        low=0,
        high=0.95,
    )
    stf_forgetting: float = setting(
        float, 0.95, "The strong tracking filter's weight on past innovations.", low=0, high=1
    )
    stf_weakening: float = setting(
        float,
        4.0,
        "How many times their expected variance the innovations must reach before the strong "
        "tracking filter fades the pose.",
        low=1,
        high=1000,
    )
    particles: int = setting(
        int, 2000, "The most particles that the particle filter uses.", low=10, high=MOST_PARTICLES
    )
    fewest_particles: int = setting(
        int,
        500,
        "The fewest particles that a tight cloud is thinned to.",
        low=10,
        high=MOST_PARTICLES,
    )
    resampling: str = setting(
        str, "systematic", "How surviving particles are drawn.", choices=("systematic", "residual")
    )
    resample_below: float = setting(
        float,
        0.5,
        "Resample when fewer than this share of the particles are effective.",
        low=0,
        high=1,
    )
    move_step: bool = setting(
        bool,
        True,
        "Move the copies of a particle apart after resampling, so that the cloud stays rich.",
    )
    member_timeout: float = setting(
        float,
        30.0,
        "A member of a fleet that is silent for this long has left.",
        unit="s",
        low=1,
        high=86_400,
    )
    belief_rate: float = setting(
        float, 5.0, "How often a peer tells the others where it is.", unit="Hz", low=0.5, high=50
    )
    message_loss: float = setting(
        float,
        0.0,
        "The share of beliefs that an offline distributed run loses, to try a poor network.",
        low=0,
        high=1,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.bounds and any(self.bounds[axis] >= self.bounds[axis + 3] for axis in range(3)):
            raise SettingError("setting bounds: x0, y0 and z0 must be below x1, y1 and z1")
        self.mounts()
        self.gains()

    def require_method(self, methods: tuple[str, ...], job: str) -> None:
        if self.method not in methods:
            raise SettingError(
                f"setting method: {self.method!r} cannot {job}; choose from {', '.join(methods)}"
            )

    def carriers(self) -> dict[str, str]:
        """The robot of each tag in the `tags` setting."""
        return {tag: mount.robot for tag, mount in self.mounts().items()}

    def mounts(self) -> dict[str, Mount]:
        """The `tags` setting, by tag."""
        found = {}
        for entry in self.tags:
            tag, _, place = entry.partition("=")
            robot, _, lever_arm = place.partition("@")
            if not tag.strip() or not robot.strip():
                raise SettingError(f"setting tags: {entry!r} is not tag=robot or tag=robot@x,y,z")
            parsed = self.declarations()["lever_arm"].parse(f"tags, {entry!r}", lever_arm)
            found[tag.strip()] = Mount(robot.strip(), parsed)
        return found

    def gains(self) -> dict[str, float]:
        """The `receiver_gains` setting, by receiver."""
        found = {}
        for entry in self.receiver_gains:
            receiver, _, gain = entry.rpartition("=")
            if not receiver.strip():
                raise SettingError(f"setting receiver_gains: {entry!r} is not id=dB")
            found[receiver.strip()] = _GAIN.parse(f"receiver_gains, {entry!r}", gain)
        return found


DEFAULTS = Settings()
