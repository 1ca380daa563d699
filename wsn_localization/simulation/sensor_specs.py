"""The simulated sensors and their errors. The fields are keys of a scenario file."""

from __future__ import annotations

from dataclasses import dataclass

from wsn_localization.core.declaration import SettingGroup, setting
from wsn_localization.core.limits import HIGHEST_POLL_RATE, HIGHEST_SENSOR_RATE

_ENDS = ("beacons", "members", "both")


@dataclass(frozen=True, kw_only=True)
class OdometrySpec(SettingGroup):
    rate: float = setting(
        float, 20.0, "Records a second.", unit="Hz", low=1, high=HIGHEST_SENSOR_RATE
    )
    scale: float = setting(float, 1.0, "Reported speed over true speed.", low=0.1, high=10)
    yaw_gain: float = setting(float, 1.0, "Reported turn rate over the true one.", low=0.1, high=10)
    yaw_bias: float = setting(float, 0.0, "Added to the turn rate, also at rest.", unit="rad/s")
    speed_noise: float = setting(float, 0.01, "Sigma of each speed.", unit="m/s", low=0)
    turn_noise: float = setting(float, 0.01, "Sigma of each turn rate.", unit="rad/s", low=0)


@dataclass(frozen=True, kw_only=True)
class RadioSpec(SettingGroup):
    rate: float = setting(
        float, 20.0, "Polls a second, by each tag.", unit="Hz", low=0.01, high=HIGHEST_POLL_RATE
    )
    measures: str = setting(
        str,
        "range",
        "What a tag reports: ranges, time differences of arrival, both or none.",
        choices=("range", "tdoa", "both", "none"),
    )
    mode: str = setting(
        str,
        "sequential",
        "Whether a poll ranges to the next beacon in reach, or to all of them in one frame. With "
        "TDOA, that is one pair of beacons, or an epoch against one reference.",
        choices=("sequential", "frame"),
    )
    propagation_speed: float | None = setting(
        float,
        None,
        "With it, time differences are in seconds. Without it, they are in metres.",
        unit="m/s",
        low=1,
        high=3e8,
    )
    reach: float = setting(float, 100.0, "Nothing is heard from further away.", unit="m", low=0)
    loss: float = setting(float, 0.0, "Share of readings that are lost.", low=0, high=1)
    scale: float = setting(float, 1.0, "Reported range over true distance.", low=1e-3, high=1e4)
    offset: float = setting(float, 0.0, "Added to every range.", unit="m")
    noise: float = setting(float, 0.05, "Sigma of each path's white noise.", unit="m", low=0)
    link_noise: float = setting(float, 0.0, "Sigma of each link's slow error.", unit="m", low=0)
    link_time: float = setting(float, 5.0, "Correlation time of that error.", unit="s", low=1e-3)
    outliers: float = setting(float, 0.0, "Share of readings that are far off.", low=0, high=1)
    outlier_size: float = setting(
        float, 3.0, "An outlier is off by half to all of this, either way.", unit="m", low=0
    )

    @property
    def gives_ranges(self) -> bool:
        return self.measures in ("range", "both")

    @property
    def gives_tdoa(self) -> bool:
        return self.measures in ("tdoa", "both")


@dataclass(frozen=True, kw_only=True)
class BearingSpec(SettingGroup):
    measured_by: str = setting(
        str, "members", "Who takes bearings. Beacons with a `yaw` take them of tags.", choices=_ENDS
    )
    of: str = setting(str, "both", "What the robots take bearings of.", choices=_ENDS)
    rate: float = setting(
        float,
        5.0,
        "Frames a second, each with all in view.",
        unit="Hz",
        low=0.01,
        high=HIGHEST_SENSOR_RATE,
    )
    reach: float = setting(float, 100.0, "Nothing is seen from further away.", unit="m", low=0)
    field_of_view: float | None = setting(
        float,
        None,
        "The whole angle that an observer sees, centred on its x axis. Without it, all round.",
        unit="rad",
        low=0.01,
        high=6.3,
    )
    loss: float = setting(float, 0.0, "Share of bearings that are lost.", low=0, high=1)
    noise: float = setting(float, 0.03, "Sigma of each bearing.", unit="rad", low=0)
    elevation_noise: float | None = setting(
        float, None, "With it, bearings have an elevation, of this sigma.", unit="rad", low=0
    )
    outliers: float = setting(float, 0.0, "Share of bearings that point anywhere.", low=0, high=1)


@dataclass(frozen=True, kw_only=True)
class RssiSpec(SettingGroup):
    measured_by: str = setting(
        str, "members", "Who reports strengths. Beacons report those of the tags.", choices=_ENDS
    )
    of: str = setting(str, "both", "What the members listen to.", choices=_ENDS)
    rate: float = setting(
        float, 5.0, "Packets a second on each link.", unit="Hz", low=0.01, high=HIGHEST_SENSOR_RATE
    )
    power: float = setting(
        float, -59.0, "The strength at 1 m from a sender.", unit="dBm", low=-150, high=50
    )
    exponent: float = setting(float, 2.2, "The path loss exponent.", low=0.1, high=10)
    shadowing: float = setting(
        float, 3.0, "Sigma of the error that belongs to the place.", unit="dB", low=0, high=50
    )
    shadowing_distance: float = setting(
        float, 2.0, "The move after which its correlation is 1/e.", unit="m", low=1e-3
    )
    fading: float = setting(
        float, 3.0, "Sigma of each packet's own error.", unit="dB", low=0, high=50
    )
    sensitivity: float = setting(
        float, -110.0, "Weaker packets are not heard.", unit="dBm", low=-200, high=0
    )
    step: float = setting(
        float, 1.0, "Strengths are rounded to this; 0 for none.", unit="dB", low=0, high=10
    )
    reach: float = setting(float, 100.0, "Nothing is heard from further away.", unit="m", low=0)
    loss: float = setting(float, 0.0, "Share of packets that are lost.", low=0, high=1)
