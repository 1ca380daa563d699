"""The map that a tag gives which was carried about at one height."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from wsn_localization.core.beacon_map import BeaconMap, Radio, Status
from wsn_localization.core.errors import EstimationError
from wsn_localization.core.estimates import Residuals
from wsn_localization.core.geometry import Array
from wsn_localization.core.settings import Settings
from wsn_localization.estimators.survey.findings import (
    Findings,
    Surveyed,
    shape_sigmas,
    sharp,
)
from wsn_localization.estimators.survey.frame import Known, choose_frame
from wsn_localization.estimators.survey.log import Recorded
from wsn_localization.models.priors import HELD, radio_prior
from wsn_localization.models.ranging import rise_sigma
from wsn_localization.solvers.layouts import outer
from wsn_localization.solvers.survey import checks
from wsn_localization.solvers.survey.errors import (
    beacon_errors,
    draw_errors,
    share_of_a_range,
    slow_share,
)
from wsn_localization.solvers.survey.problem import (
    CLEAR_OFFSET,
    STRETCH,
    WALK_OFFSET,
    Fit,
    SurveyProblem,
)
from wsn_localization.solvers.survey.readings import FEWEST_BEACONS, Pairs, Walk, walk_from
from wsn_localization.solvers.survey.seating import laid_on
from wsn_localization.solvers.survey.triples import FEWEST_PLACES
from wsn_localization.solvers.survey.walk import (
    closed_form,
    placements,
    polished,
    residual_noise,
    rough_starts,
    with_places,
)
from wsn_localization.solvers.unknowns import side_of_new_beacons

_UNEVEN = 1.5  # by this factor, different heights must explain the ranges better than one
_WEAK = (
    "the walk is too small, or its ranges are too noisy, to decide the map: "
    "walk out to each beacon, in a spiral or in a loop that you then cross"
)


def survey_by_walk(recorded: Recorded, given: BeaconMap, settings: Settings) -> Surveyed:
    """Raises `EstimationError` with the cause if the walk cannot decide the map."""
    walk = walk_from(recorded.walk, len(recorded.beacons))
    _require(checks.lack_of_motion(walk))
    walk, names = _tied_together(walk, recorded.beacons)
    _require(checks.lack_of_motion(walk))
    known = Known.of(names, given, settings)
    fit = _unaided(walk, known, settings)
    _require(checks.change_of_height(fit))
    lack = checks.lack_of_shape(fit)
    # Given beacons settle the stretch that a circle leaves open.
    if lack == checks.ON_A_CONIC and known.mask.sum() >= FEWEST_BEACONS:
        fit = polished(_held_to(known, fit.problem), [_given_start(known, walk)])
        lack = None
    _require(lack)
    fit = fit.with_problem(share=share_of_a_range(fit))
    located, _, draws = _verdicts(fit, 0.0)
    doubt = shape_sigmas(draws[:, :2], fit.layout.beacons, located)
    frame = choose_frame(names, fit.layout.beacons, located, given, settings, doubt)
    fit, plane = _tied_to(frame.known, Fit(fit.problem, frame.seat.layout(fit.layout)), settings)
    fit, offset_sigma = _with_clear_offset(fit, settings)
    located, mirrors, draws = _verdicts(fit, offset_sigma)

    beacons = best = fit.layout.beacons
    if settings.method in ("cm", "dsa"):
        beacons = laid_on(_as_published(fit, settings.method == "dsa"), best)
        beacons[:, 2] *= np.sign(best[:, 2])
    variances = np.mean(draws[:, 2] ** 2, axis=1) + (beacons[:, 2] ** 2 - best[:, 2] ** 2) ** 2
    heights = np.array([rise_sigma(z**2, v) for z, v in zip(beacons[:, 2], variances, strict=True)])
    up, tied = np.array([0.0, 0.0, plane]), frame.known.mask.sum() > 1
    mirrors = {k: place + up for k, place in mirrors.items()}
    extra = outer((beacons - best)[:, :2])
    found = Findings(names, beacons + up, draws[:, :2], extra, heights, located, mirrors, tied)
    radio = _radio(fit, offset_sigma, settings)
    beacon_map = BeaconMap(found.beacons(given, settings), given.frame, frame.origin, radio)
    learnt = {"range_offset": radio.range_offset, "range_noise": radio.range_noise}
    learnt["link_noise"] = radio.link_noise
    return Surveyed(
        beacon_map, frame.warnings, learnt, _residuals(fit, names), recorded.tags, plane
    )


def _require(lack: str | None) -> None:
    if lack:
        raise EstimationError(lack)


def _tied_together(walk: Walk, names: list[str]) -> tuple[Walk, list[str]]:
    """The largest group of beacons in which three place the tag, and the tag places the next."""
    heard, best = walk.heard, np.zeros(len(names), dtype=bool)
    untried = np.ones(len(walk), dtype=bool)
    while untried.any():
        seed = int(np.argmax(untried * heard.sum(axis=1)))
        group, places = heard[seed], np.zeros(len(walk), dtype=bool)
        while ((reached := heard[:, group].sum(axis=1) >= FEWEST_BEACONS) & ~places).any():
            places, group = reached, heard[reached].sum(axis=0) > FEWEST_PLACES
        untried &= ~places
        untried[seed] = False
        best = max(best, group, key=np.count_nonzero)
    places = heard[:, best].sum(axis=1) >= FEWEST_BEACONS
    kept = [name for name, own in zip(names, best, strict=True) if own]
    return Walk(walk.t[places], walk.ranges[places][:, best]), kept


def _unaided(walk: Walk, known: Known, settings: Settings) -> Fit:
    starts = [closed_form(walk, True, level) for level in (True, False)]
    usable = [each for each in starts if each is not None] + rough_starts(walk)
    if known.mask.sum() >= FEWEST_BEACONS:
        usable.append(_given_start(known, walk))
    return polished(SurveyProblem.free(walk, Pairs()), usable)


def _given_start(known: Known, walk: Walk) -> Array:
    rises = 0.7 * np.nanmin(walk.ranges, axis=0).min()
    start = np.column_stack([known.mean[:, :2], np.full(len(known.mask), rises)])
    return np.where(known.mask[:, None], start, np.nan)


def _held_to(known: Known, problem: SurveyProblem) -> SurveyProblem:
    """In x and y only."""
    return replace(problem, mean=known.mean, sigma=known.sigma * [1, 1, np.inf])


def _tied_to(known: Known, fit: Fit, settings: Settings) -> tuple[Fit, float]:
    """The fit with its beacons on their sides of the walk and the priors, and the walk's z."""
    rises, stated = np.abs(fit.layout.beacons[:, 2]), known.has_height
    heights, plane = known.mean[stated, 2], settings.height or 0.0
    side = side_of_new_beacons(settings, plane)
    if settings.height is None and stated.any():
        planes = np.r_[heights - side * rises[stated], heights + side * rises[stated]]
        misfits = np.abs(np.abs(heights - planes[:, None]) - rises[stated]).mean(axis=1)
        misfits += 0.1 * (side * (heights - planes[:, None]) < 0).mean(axis=1)
        # The two middle ones of an even count tie, and rounding must not choose between them.
        plane = float(planes[np.argmax(misfits < misfits.min() + 1e-9)])
    mean = known.mean - [0.0, 0.0, plane]
    sigma = np.where(stated[:, None], known.sigma, known.sigma * [1, 1, np.inf])
    beacons = fit.layout.beacons.copy()
    beacons[:, 2] = np.copysign(rises, np.where(stated, mean[:, 2], side))
    radio_sigma = np.full(3, HELD)
    if known.mask.sum() > 1:
        radio_sigma[STRETCH] = max(settings.range_scale_sigma, HELD)
    problem = replace(fit.problem, mean=mean, sigma=sigma, radio_sigma=radio_sigma)
    return Fit(problem, replace(fit.layout, beacons=beacons)).descended(40, 1e-4), plane


def _with_clear_offset(fit: Fit, settings: Settings) -> tuple[Fit, float]:
    """An offset looks much like beacons that stand further out, so only a clear one is taken.

    Also gives the sigma of the offset that the fit leaves out.
    """
    radio_sigma = fit.problem.radio_sigma.copy()
    radio_sigma[WALK_OFFSET] = max(settings.range_offset_sigma, HELD)
    free = fit.with_problem(radio_sigma=radio_sigma).descended(30, 1e-3)
    offset = float(free.layout.radio[WALK_OFFSET])
    sigma = float(np.std(draw_errors(free, 0.0).radio[WALK_OFFSET]))
    if abs(offset) > CLEAR_OFFSET * sigma:
        return free.with_problem(walk_noise=residual_noise(free)).descended(30, 1e-4), 0.0
    return fit, float(np.hypot(offset, min(sigma, radio_sigma[WALK_OFFSET])))


def _verdicts(fit: Fit, offset_sigma: float) -> tuple[Array, dict[int, Array], Array]:
    """Which beacons are located, the other place of each ambiguous one, and draws of the errors."""
    beacons, placed = fit.layout.beacons, placements(fit)
    stated = np.isfinite(fit.problem.sigma[:, 0])
    flipping = [
        k for k, each in placed.items() if each.status is Status.AMBIGUOUS and not stated[k]
    ]
    candidates = stated | [each.status is Status.LOCATED for each in placed.values()]
    draws = beacon_errors(fit, offset_sigma, candidates)
    located = sharp(
        draws[:, :2], beacons, candidates, np.nanmedian(fit.problem.walk.ranges, axis=0)
    )
    if located.sum() < max(FEWEST_BEACONS, candidates.sum() / 2):
        raise EstimationError(_WEAK)
    mirrors = {}
    for k in flipping:
        x, y, squared = max(placed[k].places, key=lambda p: np.hypot(*(p - beacons[k])[:2]))
        mirrors[k] = np.array([x, y, np.copysign(squared**0.5, beacons[k, 2])])
    return located, mirrors, draws


def _as_published(fit: Fit, weighted: bool) -> Array:
    """The closed form for a level ceiling, unless the beacons' heights clearly differ."""
    free = SurveyProblem.free(fit.problem.walk, Pairs())
    found = []
    for level, handicap in ((True, 1.0), (False, _UNEVEN)):
        if (beacons := closed_form(free.walk, weighted, level)) is not None:
            placed = with_places(free, beacons)
            found.append((handicap * np.abs(placed.walk_errors).mean(), placed.layout.beacons))
    if not found:
        raise EstimationError("no triangle of beacons fits the closed form: try the method survey")
    return min(found, key=lambda each: each[0])[1]


def _radio(fit: Fit, offset_sigma: float, settings: Settings) -> Radio:
    """The map is in the radios' own metres, unless given beacons set its size."""
    noise, slow, learnt = fit.problem.walk_noise, slow_share(fit), fit.layout.radio.tolist()
    return Radio(
        1 + learnt[STRETCH],
        float(radio_prior(settings, None, coasts=True).sigma[0]),
        learnt[WALK_OFFSET],
        max(offset_sigma, 0.05),
        noise * (1 - slow) ** 0.5,
        noise * slow**0.5,
    )


def _residuals(fit: Fit, names: list[str]) -> dict[str, Residuals]:
    walk = fit.problem.walk
    order = np.argsort(walk.t, kind="stable")
    t, heard, errors = walk.t[order], walk.heard[order].T, fit.walk_errors[order].T
    return {name: Residuals(t[heard[k]], errors[k, heard[k]]) for k, name in enumerate(names)}
