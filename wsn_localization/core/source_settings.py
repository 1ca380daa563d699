"""How messages become measurements, in a node or from a bag."""

from __future__ import annotations

from dataclasses import dataclass

from wsn_localization.core.declaration import SettingGroup, setting


@dataclass(frozen=True, kw_only=True)
class StampSettings(SettingGroup):
    range_stamps: str = setting(
        str,
        "message",
        "When a reading was measured: at the `message`'s stamp, or on `arrival`, "
        "for a radio whose clock is not the odometry's.",
        choices=("message", "arrival"),
    )


@dataclass(frozen=True, kw_only=True)
class SensorSettings(StampSettings):
    odometry_source: str = setting(
        str,
        "pose",
        "The part of the odometry message that gives the motion. With `pose`, a lost message "
        "loses no motion.",
        choices=("pose", "twist"),
    )
    max_speed: float = setting(
        float,
        20.0,
        "Odometry that moves faster has jumped, and is not taken as motion.",
        unit="m/s",
        low=0.01,
        high=100,
    )


@dataclass(frozen=True, kw_only=True)
class DriverSettings(StampSettings):
    radio_topics: tuple[str, ...] = setting(
        str,
        (),
        "The radios' topics, where `*` stands for any text. `topic=from,to` also names the two "
        "ends, of which either may be left empty. Without any, topics are picked by their type.",
        count=0,
    )
    driver_file: str | None = setting(
        str, None, "A YAML file that describes further message types. It outranks the presets."
    )


@dataclass(frozen=True, kw_only=True)
class BagSettings(DriverSettings, SensorSettings):
    odom_topics: tuple[str, ...] = setting(
        str,
        (),
        "A bag's odometry, each as `topic` or `topic=robot`; or `none`. Without any, the topics "
        "that are named `odom`.",
        count=0,
    )
    message_folders: tuple[str, ...] = setting(
        str,
        (),
        "Folders with the `.msg` files of types that a bag does not define, as on Humble.",
        count=0,
    )
