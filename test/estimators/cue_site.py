"""The rooms of the BLE scenarios, changed as a test needs them."""

from dataclasses import replace

from tracking_site import compared

from wsn_localization.api import Settings, load_scenario, simulate, track

SIGNALS, ARRAYS = load_scenario("ble"), load_scenario("ble_arrays")


def signals(seed=0, duration=60, **rssi):
    spec = replace(SIGNALS.rssi, **{"rate": 2, **rssi})
    return simulate(replace(SIGNALS, duration=duration, rssi=spec), seed)


def arrays(seed=0, duration=20, **changes):
    bearings, rssi = replace(ARRAYS.bearings, rate=3), replace(ARRAYS.rssi, rate=3)
    changes = {"bearings": bearings, "rssi": rssi, "duration": duration, **changes}
    return simulate(replace(ARRAYS, **changes), seed)


def followed(made, name="r1", run=None, beacon_map=None, job=track, **settings):
    result = job(run or made.run, beacon_map or made.beacon_map, Settings(**settings))
    return compared(made, name, result.trajectories[name], result.health[name])
