"""One self-contained HTML page about a result, and about its errors where there is a truth."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from html import escape

from wsn_localization.core.estimates import Result
from wsn_localization.evaluation import page, plots, tables
from wsn_localization.evaluation.comparison import Evaluation
from wsn_localization.evaluation.comparison_plot import plot_comparison
from wsn_localization.evaluation.metrics import is_3d

_STRIPS_PER_PICTURE = 25
_MOST_OWN_PICTURES = 8  # robots; a larger fleet shares one


def render_report(result: Result, title: str, evaluation: Evaluation | None = None) -> str:
    return page.render(title, _sections(result, evaluation))


def render_comparison(
    results: Mapping[str, Result], evaluations: Mapping[str, Evaluation], title: str
) -> str:
    """Of several results of one run, each by its name."""
    return page.render(title, _compared(results, evaluations))


def _compared(
    results: Mapping[str, Result], evaluations: Mapping[str, Evaluation]
) -> Iterator[str]:
    yield page.paragraph(" ".join(tables.shared_notes(evaluations)))
    yield page.table(tables.comparison(results, evaluations))
    robots = dict.fromkeys(robot for each in evaluations.values() for robot in each.paths)
    for robot in list(robots)[:_MOST_OWN_PICTURES]:
        yield f"<h2>{escape(robot)}</h2>"
        yield page.picture(plot_comparison(robot, results, evaluations), f"Errors of {robot}")


def _sections(result: Result, evaluation: Evaluation | None) -> Iterator[str]:
    yield page.paragraph(tables.headline(result))
    if evaluation:
        yield page.paragraph(" ".join(evaluation.notes))
    yield page.cards(_key_figures(result, evaluation))
    yield from map(page.warning, tables.warnings(result))

    yield "<h2>Path and beacons</h2>"
    yield page.paragraph(
        "Seen from above. A beacon's ellipse should hold its true place 95% of the time."
    )
    site = plots.plot_site(result, evaluation.truth if evaluation else None)
    yield page.picture(site, "The path and the beacons")
    if evaluation:
        yield from map(page.table, tables.errors(evaluation))
    start = _clock_start(result)
    yield from _over_time(result, evaluation, start)
    yield from _heights(result, evaluation, start)
    robots, *details = tables.health(result)
    yield from map(page.table, [tables.beacons(result), robots])
    if any(each.localizable for each in result.health.values()):
        yield page.paragraph(
            "Localizable is what the last links alone make of a member's position: one place "
            "(unique), a few (ambiguous) or a continuum (free). Its motion can settle the rest."
        )
    yield from map(page.table, details)
    yield from _residuals(result, start)


def _key_figures(result: Result, evaluation: Evaluation | None) -> Iterator[tuple[str, str]]:
    if evaluation:
        yield from _path_figures(evaluation)
        if not math.isnan(evaluation.beacon_rmse):
            yield f"{tables.metres(evaluation.beacon_rmse)} m", "beacon RMSE"
    beacon_map, health = result.beacon_map, result.health.values()
    yield f"{len(beacon_map.located())} of {len(beacon_map.beacons)}", "beacons located"
    if any(each.localizable for each in health):
        unique = sum(each.localizable == "unique" for each in health)
        yield f"{unique} of {len(health)}", "members uniquely localizable"
    if health:
        yield f"{sum(each.used for each in health):,}", "readings used"
        yield f"{sum(sum(each.dropped.values()) for each in health):,}", "dropped"


def _path_figures(evaluation: Evaluation) -> Iterator[tuple[str, str]]:
    scores = {robot: score for robot, score in evaluation.paths.items() if score.covered}
    if len(scores) > 2:
        worst = max(scores, key=lambda robot: scores[robot].rmse)
        yield f"{tables.metres(evaluation.path_rmse)} m", f"path RMSE of {len(scores)} robots"
        yield f"{tables.metres(scores[worst].rmse)} m", f"of the worst, {worst}"
        yield tables.share(evaluation.paths_inside), "inside their 95% ellipses"
        return
    for robot, score in scores.items():
        if math.isnan(score.rmse_3d):
            yield f"{tables.metres(score.rmse)} m", f"path RMSE of {robot}"
        else:
            yield f"{tables.metres(score.rmse_3d)} m", f"3-D RMSE of {robot}"
        yield tables.share(score.inside), "inside its 95% ellipse"


def _clock_start(result: Result) -> float:
    """Where the time axes begin: at zero, unless the clock reads too much for a tick label."""
    series = (
        *(p.t for p in result.trajectories.values()),
        *(r.t for r in result.residuals.values()),
    )
    first = min((float(t[0]) for t in series if len(t)), default=0.0)
    return float(math.floor(first)) if abs(first) > 1e4 else 0.0


def _over_time(result: Result, evaluation: Evaluation | None, start: float) -> Iterator[str]:
    yield f"<h2>{'Error and uncertainty' if evaluation else 'Uncertainty'} over time</h2>"
    paths = {robot: path for robot, path in result.trajectories.items() if len(path.t)}
    yield page.paragraph(
        "Horizontal. Sigma is the root of var_x + var_y, which the real error should be close to."
        if paths
        else "No position was found, so there is no path."
    )
    if len(paths) > _MOST_OWN_PICTURES:
        yield page.picture(plots.plot_fleet_error(paths, evaluation, start), "Sigma of every robot")
        return
    for robot, path in paths.items():
        yield page.picture(plots.plot_error(robot, path, evaluation, start), f"Sigma of {robot}")


def _heights(result: Result, evaluation: Evaluation | None, start: float) -> Iterator[str]:
    paths = {robot: path for robot, path in result.trajectories.items() if is_3d(path)}
    if paths:
        yield "<h2>Height over time</h2>"
    for robot, path in paths.items():
        truth = evaluation.truth.paths.get(robot) if evaluation else None
        yield page.picture(plots.plot_height(robot, path, truth, start), f"Height of {robot}")


def _residuals(result: Result, start: float) -> Iterator[str]:
    if not result.residuals:
        return
    limit = plots.residual_limit(result.residuals)
    yield "<h2>Residuals</h2>"
    yield page.paragraph(
        f"Each reading minus what the estimate expected. A strip spans ±{limit:g} m, and readings "
        "beyond it are red. Beside it are the median and a robust sigma. A blocked path reads long "
        "for a while; a misplaced beacon errs by where the robot is. A time difference is "
        "listed under its beacon, and also shows the errors of its reference."
    )
    order = dict.fromkeys([*result.beacon_map.beacons, *result.residuals])
    names = [name for name in order if name in result.residuals]
    for first in range(0, len(names), _STRIPS_PER_PICTURE):
        some = {name: result.residuals[name] for name in names[first : first + _STRIPS_PER_PICTURE]}
        yield page.picture(
            plots.plot_residuals(some, limit, start), f"Residuals of {', '.join(some)}"
        )
