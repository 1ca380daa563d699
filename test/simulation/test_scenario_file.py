import pytest

from wsn_localization.core.errors import InputError
from wsn_localization.simulation.scenario import (
    BeaconSpec,
    Carry,
    OdometrySpec,
    RadioSpec,
    Robot,
    Scenario,
    Tag,
    Wall,
    load_scenario,
)

TEXT = """\
version: 1
beacons:
  - {id: 0090, position: [0, 0, 2], silent: [[0, 5]]}
  - {id: no, position: [4, 0, 2]}
walls: [{start: [1, 1], end: [1, 2], delay: 0.5}]
robots:
  - id: 1E3
    waypoints: [[3, 3]]
    laps: 2
    carried: [{t: 4, to: [1, 2, 3]}]
    tags: [{id: 007, lever_arm: [0.1, 0, 0]}]
    odometry: {scale: 1.1}
radio: {mode: frame, noise: 1e-2}
"""


def load(tmp_path, text):
    (tmp_path / "room.yaml").write_text(text)
    return load_scenario(tmp_path / "room.yaml")


def test_a_file_gives_the_same_scenario_as_python(tmp_path):
    robot = Robot(
        "1E3",
        waypoints=((3, 3),),
        laps=2,
        carried=(Carry(4, (1, 2, 3)),),
        tags=(Tag("007", (0.1, 0, 0)),),
        odometry=OdometrySpec(scale=1.1),
    )
    assert load(tmp_path, TEXT) == Scenario(
        (BeaconSpec("0090", (0, 0, 2), ((0, 5),)), BeaconSpec("no", (4, 0, 2))),
        (robot,),
        (Wall((1, 1), (1, 2), delay=0.5),),
        RadioSpec(mode="frame", noise=0.01),
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version: 1", "version: 2", "version 2.*upgrade"),
        ("laps", "lap", "line 9: unknown key 'lap'; did you mean laps"),
        ("laps: 2", "laps: 1.5", "line 9: laps: '1.5' is not a whole number"),
        ("laps: 2", "speed: 0", "line 7.*speed and turn_rate must be above zero"),
        ("noise: 1e-2", "loss: 5", "line 13.*loss: 5.0 is outside 0 to 1"),
        (", position: [4, 0, 2]", "", "line 4.*key 'position' is missing"),
        ("[4, 0, 2]", "[4, 0]", "line 4: position: needs 3 values"),
        ("[[0, 5]]", "[[5, 0]]", "line 3.*must end after it starts"),
        ("007", "0090", "id '0090' appears twice"),
        ("[[3, 3]]", "[]", "needs a duration"),
        ("radio:", "tags: [{id: a, waypoints: [[1, 2]]}]\nradio:", "line 13.*needs 3 values"),
        ("radio:", "tags: [{id: a, waypoints: []}]\nradio:", "line 13.*needs at least one"),
        ("radio:", "tags: [{id: no, waypoints: [[1, 2, 3]]}]\nradio:", "'no' appears twice"),
    ],
)
def test_a_fault_in_a_scenario_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"room\.yaml.*{message}"):
        load(tmp_path, TEXT.replace(old, new))


def test_built_in_scenarios_go_by_name():
    assert [len(load_scenario(name).beacons) for name in ("demo", "warehouse")] == [6, 17]
    with pytest.raises(InputError, match=r"dmeo: no such file.*demo, fleet, .*warehouse"):
        load_scenario("dmeo")
