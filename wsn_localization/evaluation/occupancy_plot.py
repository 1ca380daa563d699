"""The beacons on an occupancy map, where a wrong alignment shows at a glance."""

from __future__ import annotations

from matplotlib.transforms import Affine2D

from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.estimates import Result
from wsn_localization.evaluation.map_alignment import Fit
from wsn_localization.evaluation.plot_style import RED
from wsn_localization.evaluation.plots import plot_site, png
from wsn_localization.formats.occupancy import Occupancy


def draw_on(grid: Occupancy, beacon_map: BeaconMap, fit: Fit) -> bytes:
    figure = plot_site(Result("", beacon_map, {}))
    axes, (x, y, yaw), (width, height) = figure.axes[0], grid.origin, grid.size
    placed = Affine2D().rotate(yaw).translate(x, y)
    axes.imshow(
        grid.shades,
        cmap="gray",
        vmin=0,
        vmax=255,
        extent=(0, width, 0, height),
        transform=placed + axes.transData,
    )
    axes.plot(*fit.targets.T, "x", color=RED, ms=9 if len(fit.targets) < 50 else 1)
    corners = placed.transform([(0, 0), (width, 0), (0, height), (width, height)]).tolist()
    xs, ys = zip(*corners, *(b.position[:2] for b in beacon_map.located().values()), strict=True)
    axes.set_aspect("equal", adjustable="box")
    axes.set(xlim=(min(xs) - 0.5, max(xs) + 0.5), ylim=(min(ys) - 0.5, max(ys) + 0.5))
    axes.grid(visible=False)
    return png(figure)
