from wsn_localization.formats.run_folder import write_run
from wsn_localization.nodes.harness.replay import compare
from wsn_localization.simulation.scenario import load_scenario
from wsn_localization.simulation.simulator import simulate


def test_the_nodes_give_the_same_map_and_poses_as_wsn(tmp_path):
    write_run(tmp_path / "run", simulate(load_scenario("demo"), 3).run)
    found = compare(tmp_path / "run", tmp_path)
    assert found.beacons == 6
    assert found.shared_poses > 1000
    assert abs(found.first_pose_delay) < 0.11
    assert max(found.beacon_position, found.position, found.yaw, found.sigma) < 1e-4
