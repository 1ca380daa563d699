"""A beacon map as a Gazebo model: shapes to look at, which nothing collides with."""

from __future__ import annotations

import re
from collections.abc import Iterable
from urllib.parse import quote
from xml.etree import ElementTree

from wsn_localization.core.beacon_map import Beacon, BeaconMap, Status
from wsn_localization.core.geometry import ORIGIN, Pose, Vector, ellipse_95
from wsn_localization.formats.beacon_colours import COLOURS

_RADIUS = 0.1  # m
# XML cannot hold the control characters, and SDF takes two colons for a scope.
_UNFIT = re.compile("[%:\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def format_sdf(beacon_map: BeaconMap, name: str = "estimated_map", origin: Pose = ORIGIN) -> str:
    """A sphere and a 95% ellipse for each placed beacon, and a faint sphere at its mirror.

    `origin` is where the map's frame is in the world.
    """
    root = ElementTree.Element("sdf", version="1.9")
    model = ElementTree.SubElement(root, "model", name=_as_name(name))
    _add(model, "static").text = "true"
    link = ElementTree.SubElement(model, "link", name="beacons")
    # On the link, since spawning replaces the model's own pose.
    _add(link, "pose").text = _numbers((origin[0], origin[1], 0, 0, 0, origin[2]))
    for beacon in beacon_map.beacons.values():
        if beacon.status is not Status.UNPLACED:
            _draw(link, beacon)
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _draw(link: ElementTree.Element, beacon: Beacon) -> None:
    def shape(role: str, at: Vector, yaw: float, opacity: float) -> ElementTree.Element:
        visual = ElementTree.SubElement(link, "visual", name=f"{role}_{_as_name(beacon.id)}")
        _add(visual, "pose").text = _numbers((*at, 0, 0, yaw))
        _add(visual, "transparency").text = _numbers([1 - opacity])
        material = _add(visual, "material")
        for light in ("ambient", "diffuse"):
            _add(material, light).text = _numbers((*COLOURS[beacon.status], 1))
        return _add(visual, "geometry")

    _add(shape("estimate", beacon.position, 0, 0.7), "sphere", "radius").text = str(_RADIUS)
    if beacon.mirror is not None:
        _add(shape("mirror", beacon.mirror, 0, 0.3), "sphere", "radius").text = str(_RADIUS)
    if (covariance := beacon.horizontal_covariance()) is not None:
        long, short, yaw = ellipse_95(covariance)
        radii = _add(shape("ellipse", beacon.position, yaw, 0.3), "ellipsoid", "radii")
        radii.text = _numbers((long / 2, short / 2, 0.005))


def _add(parent: ElementTree.Element, *tags: str) -> ElementTree.Element:
    for tag in tags:
        parent = ElementTree.SubElement(parent, tag)
    return parent


def _as_name(text: str) -> str:
    return _UNFIT.sub(lambda unfit: quote(unfit[0], errors="surrogatepass"), text)


def _numbers(values: Iterable[float]) -> str:
    return " ".join(f"{round(value, 5):.13g}" for value in values)
