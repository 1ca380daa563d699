"""An occupancy map as Nav2's map server reads it: a YAML file that names an image."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

from wsn_localization.core.geometry import Array, Pose
from wsn_localization.formats.yaml_file import read_yaml

_MOST_PIXELS = 2000  # along a side; a picture cannot show more


@dataclass(frozen=True)
class Occupancy:
    """`shades` run from 0, occupied, to 255. `origin` is the pose of their lower left corner."""

    image_file: Path
    shades: Array
    size: tuple[float, float]
    origin: Pose


def read_occupancy(path: Path) -> Occupancy:
    entries = read_yaml(path).mapping(required=["image", "resolution", "origin"])
    resolution = entries["resolution"].number()
    if resolution <= 0:
        raise entries["resolution"].error("must be above zero")
    x, y, yaw = (each.number() for each in entries["origin"].items(3))
    image_file = path.parent / entries["image"].text()
    try:
        with Image.open(image_file) as image:
            size = (image.width * resolution, image.height * resolution)
            grey = image.convert("L")
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        cause = getattr(error, "strerror", None) or "not an image, damaged or too large"
        raise entries["image"].error(f"{image_file}: {cause}") from None
    grey.thumbnail((_MOST_PIXELS, _MOST_PIXELS))
    negated = "negate" in entries and entries["negate"].flag()
    shades = 255 - np.asarray(grey) if negated else np.asarray(grey)
    return Occupancy(image_file, shades, size, (x, y, yaw))
