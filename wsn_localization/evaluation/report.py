"""One self-contained HTML page about a result, and about its errors where there is a truth."""

from __future__ import annotations

import base64
import math
from collections.abc import Iterable, Iterator
from html import escape

from matplotlib import style
from matplotlib.figure import Figure

from wsn_localization.core.estimates import Result
from wsn_localization.evaluation import plots, tables
from wsn_localization.evaluation.comparison import Evaluation
from wsn_localization.evaluation.metrics import is_3d

_STRIPS_PER_PICTURE = 25
_MOST_OWN_PICTURES = 8  # robots; a larger fleet shares one

_STYLE = """
body { margin: 0 auto; max-width: 62rem; padding: 2rem 1rem 4rem; background: #fff; color: #24292f;
  font: 15px/1.5 system-ui, -apple-system, "Segoe UI", sans-serif; }
h1 { margin: 0; font-size: 1.7rem; overflow-wrap: anywhere; }
h2 { margin: 2.2rem 0 .5rem; font-size: 1.15rem; }
p { margin: .3rem 0; color: #57606a; }
img { display: block; width: 100%; margin: .6rem 0; }
.cards { display: flex; flex-wrap: wrap; gap: .7rem; margin: 1.2rem 0; }
.card { flex: 1 1 6.5rem; padding: .6rem .9rem; border-radius: 8px; background: #f3f5f8;
  color: #57606a; font-size: .85rem; }
.card b { display: block; color: #24292f; font-size: 1.45rem; }
.warning { padding: .45rem .8rem; border-left: 4px solid #d97706; background: #fff8e6;
  color: #24292f; }
.table { max-height: 34rem; overflow: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .8rem; border-bottom: 1px solid #e6e9ed; text-align: left; }
th { position: sticky; top: 0; background: #f3f5f8; font-weight: 600; }
.number { text-align: right; white-space: nowrap; }
"""


def render_report(result: Result, title: str, evaluation: Evaluation | None = None) -> str:
    with style.context("default"):  # a user's matplotlibrc may ask for LaTeX
        body = "\n".join(_sections(result, evaluation))
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title>\n<style>{_STYLE}</style>\n</head>\n"
        f"<body>\n<h1>{escape(title)}</h1>\n{body}\n</body>\n</html>\n"
    )


def _sections(result: Result, evaluation: Evaluation | None) -> Iterator[str]:
    yield _paragraph(tables.headline(result))
    if evaluation:
        yield _paragraph(" ".join(evaluation.notes))
    cards = (
        f'<div class="card"><b>{escape(value)}</b>{escape(label)}</div>'
        for value, label in _key_figures(result, evaluation)
    )
    yield f'<div class="cards">{"".join(cards)}</div>'
    yield from (f'<p class="warning">{escape(text)}</p>' for text in tables.warnings(result))

    yield "<h2>Path and beacons</h2>"
    yield _paragraph(
        "Seen from above. A beacon's ellipse should hold its true place 95% of the time."
    )
    site = plots.plot_site(result, evaluation.truth if evaluation else None)
    yield _picture(site, "The path and the beacons")
    if evaluation:
        yield from map(_table, tables.errors(evaluation))
    start = _clock_start(result)
    yield from _over_time(result, evaluation, start)
    yield from _heights(result, evaluation, start)
    robots, *details = tables.health(result)
    yield from map(_table, [tables.beacons(result), robots])
    if any(each.localizable for each in result.health.values()):
        yield _paragraph(
            "Localizable is what the last links alone make of a member's position: one place "
            "(unique), a few (ambiguous) or a continuum (free). Its motion can settle the rest."
        )
    yield from map(_table, details)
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
    yield _paragraph(
        "Horizontal. Sigma is the root of var_x + var_y, which the real error should be close to."
        if paths
        else "No position was found, so there is no path."
    )
    if len(paths) > _MOST_OWN_PICTURES:
        yield _picture(plots.plot_fleet_error(paths, evaluation, start), "Sigma of every robot")
        return
    for robot, path in paths.items():
        yield _picture(plots.plot_error(robot, path, evaluation, start), f"Sigma of {robot}")


def _heights(result: Result, evaluation: Evaluation | None, start: float) -> Iterator[str]:
    paths = {robot: path for robot, path in result.trajectories.items() if is_3d(path)}
    if paths:
        yield "<h2>Height over time</h2>"
    for robot, path in paths.items():
        truth = evaluation.truth.paths.get(robot) if evaluation else None
        yield _picture(plots.plot_height(robot, path, truth, start), f"Height of {robot}")


def _residuals(result: Result, start: float) -> Iterator[str]:
    if not result.residuals:
        return
    limit = plots.residual_limit(result.residuals)
    yield "<h2>Residuals</h2>"
    yield _paragraph(
        f"Each reading minus what the estimate expected. A strip spans ±{limit:g} m, and readings "
        "beyond it are red. Beside it are the median and a robust sigma. A blocked path reads long "
        "for a while; a misplaced beacon errs by where the robot is. A time difference is "
        "listed under its beacon, and also shows the errors of its reference."
    )
    order = dict.fromkeys([*result.beacon_map.beacons, *result.residuals])
    names = [name for name in order if name in result.residuals]
    for first in range(0, len(names), _STRIPS_PER_PICTURE):
        some = {name: result.residuals[name] for name in names[first : first + _STRIPS_PER_PICTURE]}
        yield _picture(plots.plot_residuals(some, limit, start), f"Residuals of {', '.join(some)}")


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _picture(figure: Figure, description: str) -> str:
    data = base64.b64encode(plots.png(figure)).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">'


def _table(table: tables.Table) -> str:
    def row(tag: str, cells: Iterable[str]) -> str:
        kinds = (' class="number"' * numeric for numeric in table.numeric)
        pairs = zip(kinds, cells, strict=True)
        return f"<tr>{''.join(f'<{tag}{kind}>{escape(cell)}</{tag}>' for kind, cell in pairs)}</tr>"

    if not table.rows:
        return ""
    rows = "\n".join([row("th", table.header), *(row("td", cells) for cells in table.rows)])
    return f'<h2>{escape(table.title)}</h2>\n<div class="table"><table>\n{rows}\n</table></div>'
