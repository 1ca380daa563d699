from collections import Counter
from itertools import combinations, permutations

import numpy as np
import pytest

from wsn_localization.solvers.rigidity import localizability

ANCHORS = {"A": (0.0, 0.0, 2.0), "B": (10.0, 1.0, 2.5), "C": (4.0, 9.0, 1.0)}
WALL = {"A": (0.0, 0.0, 2.0), "B": (5.0, 0.02, 2.0), "C": (10.0, 0.0, 3.0), "D": (15.0, -0.01, 1.0)}


def verdicts(links, bearings="", anchors=ANCHORS, dimensions=2):
    """Pairs are written as two letters. Gives the first letter of each member's verdict."""
    members = sorted(set(links + bearings) - set(anchors) - {" "})
    pairs = [[tuple(pair) for pair in text.split()] for text in (links, bearings)]
    found = localizability(anchors, members, *pairs, dimensions)
    return "".join(found[name][0] for name in members)


# Wang et al. 2017, Table 1: the anchors that each of three users hears. They all hear each other.
# The paper calls case 7 localizable, but it has between two and six solutions.
@pytest.mark.parametrize(
    ("heard", "expected"),
    [
        (("ABC", "", ""), "uff"),
        (("AB", "C", ""), "aaa"),
        (("AB", "C", "C"), "uaa"),
        (("ABC", "ABC", ""), "uua"),
        (("ABC", "AB", ""), "uua"),
        (("ABC", "A", "A"), "uaa"),
        (("A", "B", "C"), "aaa"),
        (("AB", "B", "C"), "uuu"),
        (("AB", "AB", "C"), "uuu"),
        (("ABC", "A", "B"), "uuu"),
        (("ABC", "ABC", "B"), "uuu"),
        (("ABC", "ABC", "ABC"), "uuu"),
    ],
    ids=[f"case {number}" for number in range(1, 13)],
)
def test_wangs_twelve_cases(heard, expected):
    links = [user + anchor for user, own in zip("123", heard, strict=True) for anchor in own]
    assert verdicts(" ".join([*links, "12", "13", "23"])) == expected


def test_one_graph_holds_all_three_and_strangers_are_ignored():
    links = [*zip("AB1A21", "11C213", strict=True), ("3", "3"), ("3", "nobody"), ("A", "B")]
    found = localizability(ANCHORS, ["1", "2", "3", "4"], links)
    assert found == {"1": "unique", "2": "ambiguous", "3": "free", "4": "free"}
    assert localizability({}, ["1", "2"], [("1", "2")]) == {"1": "free", "2": "free"}
    assert localizability(ANCHORS, [], []) == {}


def test_anchors_on_one_wall_leave_a_mirror_image():
    assert verdicts("1A 1B 1C 1D", anchors=WALL) == "a"
    assert verdicts("1A 1B 2B 2C 3C 3D 12 23 13", anchors=WALL) == "aaa"
    assert verdicts("1A 1B 2B 2C 3C 3E 12 23 13", anchors=WALL | {"E": (3.0, 8.0, 0.0)}) == "uuu"


def test_stacked_anchors_are_one_in_the_plane():
    assert verdicts("1A 1B", anchors={"A": (1.0, 1.0, 0.0), "B": (1.0, 1.0, 3.0)}) == "f"


def test_space_needs_a_fourth_anchor_off_the_plane():
    level = {name: (x, y, 2.0) for name, (x, y, _) in ANCHORS.items()}
    assert verdicts("1A 1B", dimensions=3) == "f"
    assert verdicts("1A 1B 1C 1D", anchors=level | {"D": (9.0, 9.0, 2.0)}, dimensions=3) == "a"
    assert verdicts("1A 1B 1C 1D", anchors=level | {"D": (9.0, 9.0, 0.0)}, dimensions=3) == "u"
    with pytest.raises(ValueError, match="2 or 3"):
        verdicts("1A", dimensions=1)


@pytest.mark.parametrize(
    ("links", "bearings", "expected"),
    [
        ("1A", "1A", "f"),
        ("", "1A 1B", "f"),
        ("", "1A 1B 1C", "u"),
        ("1A 1B", "1A", "a"),
        ("1A 1B", "1A 1B", "u"),
        ("1A 1B", "1A 1C", "u"),
        ("1A 1B 12", "1A 1B 12", "uu"),
        ("1A 1B 1C 12", "12", "uf"),
        ("", "AB A1 BA B1", "u"),
        ("1A 12 2B 2C", "1A 12 21 2B 2C", "uu"),
    ],
)
def test_bearings_from_an_unknown_yaw(links, bearings, expected):
    assert verdicts(links, bearings) == expected


def test_a_large_network_in_which_nobody_hears_two_anchors():
    members = [f"m{k}" for k in range(64)]
    links = [(members[k], members[k - step]) for k in range(62) for step in (1, 2, 3) if k >= step]
    links += [("m0", "A"), ("m1", "A"), ("m30", "B"), ("m60", "C"), ("m61", "C")]
    links += [("m62", "m5"), ("m62", "m40"), ("m63", "m62")]
    found = localizability(ANCHORS, members, links)
    assert list(found.values()) == ["unique"] * 62 + ["ambiguous", "free"]
    assert localizability(ANCHORS, members[::-1], [pair[::-1] for pair in links[::-1]]) == found


def solved_by_brute_force(places, links, bearings, random, starts=200):
    """Each member's verdict from all the exact solutions that many starts lead to."""
    count = len(places) - 3
    (a, b), (observer, target) = (
        np.array(pairs, int).reshape(-1, 2).T for pairs in (links, bearings)
    )

    def errors(unknowns):
        at = unknowns[..., :count] + 1j * unknowns[..., count : 2 * count]
        at = np.concatenate([np.broadcast_to(places[:3], (*at.shape[:-1], 3)), at], axis=-1)
        turn = (at[..., target] - at[..., observer]) / (places[target] - places[observer])
        turn = turn * np.exp(-1j * unknowns[..., 2 * count + observer - 3])
        stretch = abs(at[..., a] - at[..., b]) - abs(places[a] - places[b])
        return np.concatenate([stretch, 5 * np.angle(turn)], axis=-1)

    unknowns = random.uniform(-10, 20, (starts, 3 * count))
    # A flex may be too short for a start from afar to find.
    unknowns[:20] = np.r_[places[3:].real, places[3:].imag, np.zeros(count)]
    unknowns[:20] += random.normal(0, 0.1, (20, 3 * count))
    for damping in np.geomspace(1, 1e-7, 40):
        now = errors(unknowns)
        slopes = (errors(unknowns[:, None] + 1e-7 * np.eye(3 * count)) - now[:, None]) / 1e-7
        normal = slopes @ slopes.swapaxes(1, 2) + damping * np.eye(3 * count)
        unknowns -= np.linalg.solve(normal, slopes @ now[..., None])[..., 0]
    exact = unknowns[np.abs(errors(unknowns)).max(axis=1) < 1e-9]
    found = []
    for member in range(count):
        at = exact[:, member] + 1j * exact[:, count + member]
        gaps = np.abs(at - places[3 + member])
        nearby = np.unique(np.round(gaps[(gaps > 1e-4) & (gaps < 1)], 4))
        found.append("free" if len(nearby) > 5 else "ambiguous" if gaps.max() > 1e-4 else "unique")
    return found


def compared_with_brute_force(graphs, link_share, bearing_share, seed=0):
    """Counts the pairs of our verdict and the numerical one."""
    random, outcomes = np.random.default_rng(seed), Counter()
    for _ in range(graphs):
        names = [*ANCHORS, *"1234"[: random.integers(2, 5)]]
        places = np.array([complex(x, y) for x, y, _ in ANCHORS.values()])
        places = np.r_[places, random.uniform(0, 10, (len(names) - 3, 2)) @ (1, 1j)]
        nodes = range(len(names))
        links = [p for p in combinations(nodes, 2) if p[1] > 2 and random.random() < link_share]
        seen = [p for p in permutations(nodes, 2) if p[0] > 2 and random.random() < bearing_share]
        if links:
            named = [[(names[a], names[b]) for a, b in pairs] for pairs in (links, seen)]
            ours = localizability(ANCHORS, names[3:], *named).values()
            outcomes.update(
                zip(ours, solved_by_brute_force(places, links, seen, random), strict=True)
            )
    return outcomes


def test_ranges_agree_with_brute_force():
    outcomes = compared_with_brute_force(24, link_share=0.55, bearing_share=0.0)
    assert set(outcomes) == {(each, each) for each in ("unique", "ambiguous", "free")}


def test_bearings_are_only_ever_conservative():
    # Scattered bearings without their ranges often fix a member in a way that we cannot prove.
    outcomes = compared_with_brute_force(14, link_share=0.4, bearing_share=0.35)
    outcomes.pop(("ambiguous", "unique"), 0)
    assert set(outcomes) == {(each, each) for each in ("unique", "ambiguous", "free")}
