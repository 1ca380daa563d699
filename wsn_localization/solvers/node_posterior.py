"""Where each node may be, given all looks, with the radios' terms and errors learnt on the way."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from wsn_localization.core.estimates import Progress
from wsn_localization.core.geometry import Array
from wsn_localization.core.settings import Settings
from wsn_localization.models.looks import Kind, Looks
from wsn_localization.solvers.annealing import sample
from wsn_localization.solvers.node_channel import Channel
from wsn_localization.solvers.node_errors import Errors, Misfit, learn_errors
from wsn_localization.solvers.node_prior import NodePrior
from wsn_localization.solvers.node_terms import Terms

# The first round searches with a heavy-tailed loss, the next ones learn, and the last answers.
_POINTS = (128, 128, 128, 128, 512)


@dataclass
class Posterior:
    """By node: equally likely `places` (n, 3) with the best first, and what they came from."""

    terms: dict[Kind, Terms]
    errors: dict[Kind, Errors]
    places: dict[str, Array] = field(default_factory=dict)
    channels: dict[str, list[Channel]] = field(default_factory=dict)
    misfits: dict[Kind, dict[str, Misfit]] = field(default_factory=dict)


def solve_nodes(
    looks: Mapping[str, Sequence[Looks]], settings: Settings, progress: Progress | None = None
) -> Posterior:
    by_kind: dict[Kind, dict[str, Looks]] = {}
    for node, own in looks.items():
        for each in own:
            by_kind.setdefault(each.kind, {})[node] = each
    found = Posterior(
        {kind: Terms(kind, nodes, settings) for kind, nodes in by_kind.items()},
        {kind: Errors.first_guess(kind) for kind in by_kind},
        misfits={kind: {} for kind in by_kind},
    )
    rng = np.random.default_rng(settings.seed)
    for done, count in enumerate(_POINTS):
        for kind, misfits in found.misfits.items() if done else ():
            found.errors[kind] = learn_errors(kind, list(misfits.values()))
            found.terms[kind].loosen()
        for index, (node, own) in enumerate(looks.items(), 1):
            _place(found, node, own, NodePrior(own, settings), count, rng)
            if progress:
                progress((done + index / len(looks)) / len(_POINTS))
    return found


def _place(
    found: Posterior,
    node: str,
    looks: Sequence[Looks],
    prior: NodePrior,
    count: int,
    rng: np.random.Generator,
) -> None:
    channels = found.channels[node] = []
    for each in looks:
        terms, misfit = found.terms[each.kind], found.misfits[each.kind].get(node)
        errors = found.errors[each.kind]
        channels.append(Channel(each, terms.designs[node], terms.for_node(node), errors, misfit))
    places = found.places[node] = sample(prior, partial(_log_likelihood, channels), count, rng)
    for channel in channels:
        kind = channel.looks.kind
        if kind is not Kind.ARRAY:  # whose yaw no other node shares
            found.terms[kind].tell(node, channel.terms, channel.posterior(places))
        found.misfits[kind][node] = channel.misfit(places[0])


def _log_likelihood(channels: Sequence[Channel], places: Array) -> Array:
    return np.asarray(sum(channel.log_likelihood(places) for channel in channels))
