"""The estimators' settings. The defaults serve every site, since the levels are learnt."""

from __future__ import annotations

from dataclasses import dataclass

from wsn_localization.core.declaration import SettingGroup, setting
from wsn_localization.core.errors import SettingError
from wsn_localization.core.geometry import Vector

TRACK_METHODS = ("auto", "ekf", "hinf", "stf")
CALIBRATE_METHODS = ("auto", "smoother", "ekf", "hinf", "stf")

_LEVER_ARM = {"unit": "m", "low": -100, "high": 100, "count": 3}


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
        "How to estimate. `auto` is the smoother to calibrate, and the EKF to track.",
        choices=tuple(dict.fromkeys(CALIBRATE_METHODS + TRACK_METHODS)),
    )
    seed: int = setting(int, 0, "Seeds whatever is drawn at random.", low=0, high=2**31 - 1)
    bounds: tuple[float, ...] | None = setting(
        float,
        None,
        "The box x0, y0, z0, x1, y1, z1 that holds the robot when tracking, and the beacons when "
        "calibrating. It decides between mirror images.",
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
        **_LEVER_ARM,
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

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.bounds and any(self.bounds[axis] >= self.bounds[axis + 3] for axis in range(3)):
            raise SettingError("setting bounds: x0, y0 and z0 must be below x1, y1 and z1")
        self.mounts()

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
