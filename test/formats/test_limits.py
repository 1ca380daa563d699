import os
from pathlib import Path

import pytest

from wsn_localization import api
from wsn_localization.core import limits

MAP = api.BeaconMap({name: api.Beacon(name, (k, k * k, 2)) for k, name in enumerate("ABC")})
SCENARIO = "version: 1\nbeacons: [{id: A, position: [0, 0, 0]}]\n"
LAUGHS = "a0: &a0 [x, x]\n" + "".join(
    f"a{k + 1}: &a{k + 1} [{', '.join([f'*a{k}'] * 9)}]\n" for k in range(12)
)
CHAIN = "a0: &a0 [x]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}]\n" for k in range(40))


def beacons(count, suffix):
    if suffix == "csv":
        return "id,x,y,z\n" + "".join(f"{k},{k},0,0\n" for k in range(count))
    rows = "".join(f"- {{id: {k}, position: [{k}, 0, 0]}}\n" for k in range(count))
    return f"version: 1\nbeacons:\n{rows}"


def read(tmp_path, text, suffix="yaml"):
    (tmp_path / f"map.{suffix}").write_text(text)
    return api.read_map(tmp_path / f"map.{suffix}")


@pytest.mark.parametrize("suffix", ["csv", "yaml"])
def test_a_map_may_reach_its_limits_but_not_pass_them(tmp_path, suffix):
    most = limits.MOST_BEACONS
    assert len(read(tmp_path, beacons(most, suffix), suffix).beacons) == most
    with pytest.raises(api.InputError, match=f"{most + 1} beacons; the limit is {most}"):
        read(tmp_path, beacons(most + 1, suffix), suffix)
    with pytest.raises(api.InputError, match=r"1e\+300 is beyond the limit"):
        read(tmp_path, beacons(8, suffix).replace("7,", "1e300,"), suffix)


@pytest.mark.parametrize(
    ("suffix", "size"), [("csv", limits.LARGEST_TABLE), ("yaml", limits.LARGEST_YAML)]
)
def test_a_huge_file_is_refused(tmp_path, suffix, size):
    path = tmp_path / f"map.{suffix}"
    path.touch()
    os.truncate(path, size + 1)
    with pytest.raises(api.InputError, match="larger than the limit"):
        api.read_map(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LAUGHS, "line 7: .* limit of 500000 values"),
        (CHAIN, "line 32: is nested too deeply"),
        ("- " * 100_000, "nested too deeply"),
        ("{a: " * 100_000, "nested too deeply"),
        ("&a {<<: *a}", "inside itself"),
    ],
    ids=["aliases", "chain", "block", "flow", "loop"],
)
def test_yaml_that_would_explode_is_refused(tmp_path, text, message):
    with pytest.raises(api.InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("duration: 1\nrobots: [{}]\nradio: {rate: 1e5}", "outside 0.01 to 10000 Hz"),
        ("duration: 86400\nrobots: [{}]\nradio: {rate: 1e4}", "lower its rates"),
        ("duration: 86400\nrobots: [{}]\nrssi: {rate: 1000}", "lower its rates"),
        ("duration: 86400\nbeacon_radio: {rate: 1e4}", "lower its rates"),
        (f"duration: 1\nrobots: [{'{}, ' * 10_001}]", "limit is 10000 robots"),
    ],
    ids=["rate", "records", "strengths", "beacons", "robots"],
)
def test_too_large_a_scenario_is_refused(tmp_path, text, message):
    (tmp_path / "site.yaml").write_text(SCENARIO + text)
    with pytest.raises(api.WsnError, match=message):
        api.simulate(api.load_scenario(tmp_path / "site.yaml"))


def test_too_large_a_job_is_refused():
    crowd = [api.Range(0, f"tag {k}", "A", 1) for k in range(limits.MOST_ROBOTS + 1)]
    with pytest.raises(api.WsnError, match="10001 robots; the limit is 10000"):
        api.track(api.Run(ranges=crowd), MAP)
    slow = [api.Odometry(1000.0 * k, "r1", 0, 0) for k in range(2000)]
    with pytest.raises(api.WsnError, match="are its times in seconds"):
        api.track(api.Run(odometry=slow, ranges=[api.Range(0, "r1", "A", 1)]), MAP)
    with pytest.raises(api.WsnError, match="particles"):
        api.Settings(particles=limits.MOST_PARTICLES + 1)


def test_the_page_states_every_limit():
    page = (Path(__file__).parents[2] / "docs" / "limits.md").read_text()
    for name, value in vars(limits).items():
        if name.isupper():
            stated = f"{value // 2**20:,} MiB" if name.startswith("LARGEST") else f"{value:,.0f}"
            assert f"| {stated} " in page, name
