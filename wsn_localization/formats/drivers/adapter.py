"""Turns the messages of one topic into readings. The `adapter` node and the bag reader share it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any

from wsn_localization.core.beacon_map import Beacon, BeaconMap
from wsn_localization.core.errors import InputError, SettingError
from wsn_localization.core.limits import MOST_BEACONS
from wsn_localization.core.measurements import Bearing, Range, Reading, Rssi, Tdoa
from wsn_localization.formats.drivers.driver import Driver, Flags
from wsn_localization.formats.drivers.fields import (
    Field,
    MissingFieldError,
    Name,
    Place,
    as_text,
    field_names,
)
from wsn_localization.formats.message_fields import seconds
from wsn_localization.formats.odometry_stream import is_position

_FRAME = Field("header.frame_id")
_NOWHERE = 9999  # what Time Domain's driver gives for an anchor that it has no position of


@dataclass(frozen=True)
class TopicChoice:
    """One entry of the setting `radio_topics`."""

    pattern: str
    ends: dict[str, Name]

    @classmethod
    def parse(cls, entries: Iterable[str]) -> list[TopicChoice]:
        choices = []
        for entry in filter(None, map(str.strip, entries)):
            pattern, equals, ends = entry.partition("=")
            try:
                if equals and ends.count(",") != 1:
                    raise ValueError("needs the form topic or topic=from,to")
                texts = zip(("from", "to"), map(str.strip, ends.split(",")), strict=False)
                choices.append(
                    cls(pattern.strip(), {key: Name(text) for key, text in texts if text})
                )
            except ValueError as error:
                raise SettingError(f"setting radio_topics: {entry!r}: {error}") from None
        return choices

    def names(self, topic: str, namespace: str = "") -> bool:
        absolute = self.pattern[:1] in "/*"
        return fnmatchcase(topic, self.pattern if absolute else f"{namespace}/{self.pattern}")


class Adapter:
    """`observer` measured what names nobody. `drop` is told the cause of each refusal.

    `anchors` grows by the positions that the messages carry, and `frame` is the last one's.
    """

    def __init__(
        self,
        driver: Driver,
        topic: str,
        observer: str,
        drop: Callable[[str], None],
        choice: TopicChoice | None = None,
    ) -> None:
        self.driver = replace(driver, names={**driver.names, **(choice.ends if choice else {})})
        self.anchors: dict[str, Beacon] = {}
        self.frame = ""
        self._topic, self._observer, self._drop = topic, observer, drop
        found = next(filter(None, (each.search(topic) for each in driver.topic_patterns)), None)
        groups = {name: "" for each in driver.topic_patterns for name in each.groupindex}
        self._extras: dict[str, Any] = groups | (found.groupdict("") if found else {})
        self._extras["topic"] = topic.strip("/")
        self._last_frames: dict[tuple[str, str], str] = {}

    def read(self, message: Any, arrival: float, stamped: bool = True) -> list[Reading]:
        """Raises InputError if the message is not as its driver's description says."""
        place = Place(message, None, self._extras)
        self._extras["message"] = message
        self.frame = next(_FRAME.values(place), "")
        readings: list[Reading] = []
        try:
            each = self.driver.each
            items = [None] if each is None else each.value(place)
            for index, item in enumerate(items):
                place.item, place.extras["index"] = item, index
                readings += self._readings(place, self._time(place) * stamped or arrival)
        except MissingFieldError as missing:
            holder = place.item if "[]" in str(missing) else message
            cause = f"has no field {missing}, only {', '.join(field_names(holder)) or 'a value'}"
            raise self._mismatch(cause) from None
        except (TypeError, ValueError, AttributeError) as error:
            raise self._mismatch(f"has a field of another kind ({error})") from None
        return readings

    def _mismatch(self, cause: str) -> InputError:
        return InputError(
            f"{self._topic}: does not fit the driver {self.driver.name!r}: its message {cause}; "
            "describe it in a driver_file"
        )

    def _time(self, place: Place) -> float:
        """0 without a stamp."""
        for stamp in self.driver.fields["stamp"].values(place):
            unit = self.driver.scales["stamp_unit"]
            if t := seconds(stamp) if hasattr(stamp, "sec") else float(stamp) * unit:
                return t if math.isfinite(t) else 0.0
        return 0.0

    def _readings(self, place: Place, t: float) -> Sequence[Reading]:
        driver = self.driver
        if any(_raised(driver.unused, place)):
            return ()
        ends = {key: name.text(place) for key, name in driver.names.items()}
        observer, target = ends.get("from") or self._observer, ends["to"]
        if not target or ends.get("reference") == "":
            return self._refused("reading without an id")
        if not all(_raised(driver.valid, place)) or any(_raised(driver.invalid, place)):
            return self._refused("flagged by its driver")
        if "position" in driver.fields:
            self._note_anchor(target, place)
        if self._is_stale((observer, target), place):
            return self._refused("stale frame")
        readings: list[Reading] = []
        if (distance := self._number("range", place, "unit")) is not None:
            if not self._is_within_limits(distance, place):
                return self._refused("outside its sensor's limits")
            readings.append(Range(t, observer, target, distance))
        if (difference := self._number("difference", place, "unit")) is not None:
            readings.append(Tdoa(t, observer, target, ends["reference"], difference))
        if (azimuth := self._number("azimuth", place, "angle_unit")) is not None:
            elevation = self._number("elevation", place)
            if elevation is not None:  # a negative unit only says that azimuths run clockwise
                elevation *= abs(driver.scales["angle_unit"])
            readings.append(Bearing(t, observer, target, azimuth, elevation))
        if (strength := self._number("rssi", place)) is not None:
            readings.append(Rssi(t, observer, target, strength))
        return readings

    def _refused(self, cause: str) -> Sequence[Reading]:
        if self.driver.quantities:
            self._drop(cause)
        return ()

    def _number(self, key: str, place: Place, unit: str | None = None) -> float | None:
        """None if the driver has no such field, or if it is an optional one that is empty."""
        if key not in self.driver.fields:
            return None
        value = self.driver.fields[key].value(place)
        if hasattr(value, "__len__") and not isinstance(value, str):
            if len(value) > 1:
                raise ValueError(f"{self.driver.fields[key].text} is a list, and needs []")
            if not len(value):
                return None
            value = value[0]
        return float(value) * (self.driver.scales[unit] if unit else 1.0)

    def _is_within_limits(self, distance: float, place: Place) -> bool:
        """Limits that leave no room were never filled in."""
        low = self._number("minimum", place, "unit") or 0.0
        high = self._number("maximum", place, "unit")
        return not (distance < low or (high is not None and low < high < distance))

    def _is_stale(self, link: tuple[str, str], place: Place) -> bool:
        """A counter that stays at 0 was never filled in."""
        if "stale" not in self.driver.fields:
            return False
        frame = as_text(next(self.driver.fields["stale"].values(place), 0))
        before, self._last_frames[link] = self._last_frames.get(link), frame
        return frame == before != "0"

    def _note_anchor(self, name: str, place: Place) -> None:
        point = self.driver.fields["position"].value(place)
        axes = next(
            (each for each in ("xyz", ("x_m", "y_m", "z_m")) if hasattr(point, each[0])), ""
        )
        values = [getattr(point, axis) for axis in axes] or point
        x, y, z = (float(value) * self.driver.scales["position_unit"] for value in values)
        has_room = name in self.anchors or len(self.anchors) < MOST_BEACONS
        if is_position((x, y, z)) and not x == y == _NOWHERE and has_room:
            yaw = self._number("yaw", place, "angle_unit")
            self.anchors[name] = Beacon(name, (round(x, 6), round(y, 6), round(z, 6)), yaw=yaw)


def _raised(flags: Flags, place: Place) -> Iterator[bool]:
    return (as_text(field.value(place)) in values for field, values in flags)


def anchor_map(adapters: Iterable[Adapter]) -> BeaconMap | None:
    """None without positions, or if all are the same, as on radios that nobody has set up."""
    beacons = {name: each for adapter in adapters for name, each in adapter.anchors.items()}
    if not beacons or len({each.position for each in beacons.values()}) == 1 < len(beacons):
        return None
    return BeaconMap(beacons, origin="the positions in the radios' messages")
