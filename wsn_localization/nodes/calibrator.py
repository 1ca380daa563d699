"""The `calibrator` node: maps the beacons while it localizes a robot, or else surveys them."""

from __future__ import annotations

import math
from collections.abc import Container, Sequence
from dataclasses import replace
from functools import partial

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from std_srvs.srv import Trigger

import wsn_localization.msg as msg
from wsn_localization.core.beacon_map import BeaconMap
from wsn_localization.core.errors import EstimationError, InputError, WsnError
from wsn_localization.core.measurements import Reading
from wsn_localization.core.node_settings import CalibratorSettings
from wsn_localization.core.settings import SURVEY_METHODS
from wsn_localization.estimators.calibrator import Calibrator
from wsn_localization.estimators.survey.live import LiveCalibration
from wsn_localization.estimators.tracker import Tracker
from wsn_localization.formats.map_file import read_map
from wsn_localization.formats.odometry_stream import Step
from wsn_localization.nodes.localizer import LocalizerNode
from wsn_localization.nodes.managed import LATCHED, run_node
from wsn_localization.nodes.map_solves import Solves, save
from wsn_localization.nodes.messages import estimate_message, header_at, map_message
from wsn_localization.nodes.reading_queue import WITHOUT_ODOMETRY
from wsn_localization.nodes.resuming import saved_map

_AT_REST = 0.02  # m and rad together


class CalibratorNode(LocalizerNode):
    def __init__(self) -> None:
        super().__init__("calibrator", CalibratorSettings)
        self._calibrator: LiveCalibration | None = None
        self._prior: BeaconMap | None = None
        self._given: BeaconMap | None = None  # the prior map, or the one that it resumed from
        self._driven = 0.0
        self._published: BeaconMap | None = None
        self._solves = Solves(self)

        self._maps = self.create_publisher(msg.BeaconMap, "beacon_map", LATCHED)
        self._last_pose = self.create_publisher(PoseWithCovarianceStamped, "initialpose", 1)
        # In a group of their own, so that the other callbacks run while one of these waits.
        waiting = MutuallyExclusiveCallbackGroup()
        self.create_service(Trigger, "~/save_map", self._on_save, callback_group=waiting)
        self.create_service(Trigger, "~/finish", self._on_finish, callback_group=waiting)
        self.every(0.5, self.guarded(self._refine))

    @property
    def options(self) -> CalibratorSettings:
        return self.parameters[CalibratorSettings]

    def configure(self) -> None:
        super().configure()
        path = self.options.prior_map_file
        self._prior = None if path is None else self.in_global_frame(read_map(path), path)
        self._given = self._resumed() or self._prior
        self.renew_estimator()

    def beacons(self) -> Container[str]:
        return () if self._given is None else self._given.beacons

    def renew_estimator(self) -> None:
        given = self._given, self.settings, self.options.robot_id
        longest = self.options.smoothed_time
        drive = partial(Calibrator, *given, background=True, smoothed_time=longest)
        self._calibrator = LiveCalibration(*given, drive)
        self._solves.abandon()
        self._driven = 0.0
        self.use(self._calibrator)

    def remount(self, doubt: float) -> None:
        if self._driven < _AT_REST:
            super().remount(0.0)
        else:
            self.warn("tf_static: the drive has begun, so that lever arm applies after a reset")

    def advance(self, step: Step) -> None:
        self._driven += math.hypot(*step.twist or ()) * (step.sample.t - step.since)
        super().advance(step)

    def _resumed(self) -> BeaconMap | None:
        path, settings = self.options.map_file, self.settings
        try:
            saved = saved_map(path, self._prior, settings) if self.options.resume else None
        except InputError as error:
            self.warn(f"{error}; so calibration starts afresh, and a save replaces that file")
            return None
        if saved is None:
            return None
        self.get_logger().info(
            f"resuming from the {len(saved.located())} beacons in {path}; "
            "for a new map, call the service reset, or set resume: false"
        )
        return self.in_global_frame(saved, path)

    def activate(self) -> None:
        super().activate()
        self._publish_map(self._map(), provisional=True)

    def deactivate(self) -> None:
        self._solves.answer("the calibrator was deactivated")

    def cleanup(self) -> None:
        super().cleanup()
        self._solves.stop("the calibrator was shut down")
        self._calibrator = None

    def reset(self) -> None:
        super().reset()
        self._solves.answer("the calibrator was reset")
        self._given = self._prior
        if self.configured:
            self.renew_estimator()

    @property
    def _takes_odometry(self) -> bool:
        return self.settings.method not in SURVEY_METHODS

    @property
    def _surveying(self) -> bool:
        return self._calibrator is not None and self._calibrator.surveying

    def take(self, topic: str, readings: Sequence[Reading]) -> None:
        if self._takes_odometry:
            super().take(topic, readings)
        if self._calibrator is not None:
            self._calibrator.hear(readings)

    def on_odometry(self, message: Odometry) -> None:
        if self._takes_odometry:
            super().on_odometry(message)

    def drop(self, cause: str) -> None:
        if cause != WITHOUT_ODOMETRY or not self._surveying:
            super().drop(cause)

    def missed_odometry(self) -> list[str]:
        silent = super().missed_odometry() if self._takes_odometry else []
        if not silent or not self._surveying:
            return silent
        self.diagnostics.warn(
            "no odometry",
            f"{silent[0]}: silent, so the beacons are surveyed without odometry; "
            "if that is meant, say so with method: survey",
        )
        return []

    def _map(self) -> BeaconMap:
        assert self._calibrator is not None
        return replace(self._calibrator.beacon_map(), frame=self.options.global_frame_id)

    def _publish_map(self, beacon_map: BeaconMap, provisional: bool) -> None:
        self._published = beacon_map
        self._maps.publish(map_message(beacon_map, self.now(), provisional))
        self.draw(beacon_map)

    def _refine(self) -> None:
        assert self._calibrator is not None
        self._solves.advance(self._calibrator.refinement, self._calibrator.adopt)
        beacon_map = self._map()
        if beacon_map != self._published:
            self._publish_map(beacon_map, provisional=True)

    async def _solved_map(self) -> BeaconMap:
        await self._solves.final("calibrator")
        beacon_map = self._map()
        if not beacon_map.located():
            raise EstimationError("no beacon is pinned down yet; drive on, and turn")
        return beacon_map

    def _hand_over(self, beacon_map: BeaconMap) -> None:
        """Falls silent first, so that a tracker's map to odom never overlaps with this node's."""
        assert self._calibrator is not None
        self.trigger_deactivate()
        estimate = self._calibrator.estimate(self.latest.t) if self.latest else None
        if estimate is not None:
            header = header_at(estimate.t, self.options.global_frame_id)
            self._last_pose.publish(estimate_message(estimate, header))
        self._publish_map(beacon_map, provisional=False)

    async def _save(self, response: Trigger.Response, finish: bool) -> Trigger.Response:
        try:
            beacon_map = await self._solved_map()
            if finish:
                Tracker(beacon_map)  # raises where nobody could take over with this map
            response.message, response.success = save(beacon_map, self.options.map_file), True
        except WsnError as error:
            response.message = f"nothing saved: {error}"
            self.warn(response.message)
            return response
        self.get_logger().info(response.message)
        if finish:
            self._hand_over(beacon_map)
        return response

    async def _on_save(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        return await self._save(response, finish=False)

    async def _on_finish(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        return await self._save(response, finish=True)


def main() -> int:
    return run_node(CalibratorNode)
