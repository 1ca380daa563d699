"""What the tests of the calibrator and the tracker both look at."""

import math

from geometry_msgs.msg import PoseWithCovarianceStamped
from tf2_msgs.msg import TFMessage

from wsn_localization.core.geometry import wrap
from wsn_localization.nodes.harness.player import Player
from wsn_localization.nodes.messages import estimate_from, seconds

EPOCH = 1.7e9


class Robot(Player):
    """Plays frames to nodes that were just started, and records what they make of them."""

    def __init__(self, rig, drive, *nodes, pose="pose", member=""):
        super().__init__(rig, *nodes, delay=EPOCH, member=member)
        self.rig, self.drive = rig, drive
        self.poses = rig.record(PoseWithCovarianceStamped, self._prefix + pose, latched=True)
        self.transforms = rig.record(TFMessage, self._prefix + "tf")
        self.connect()

    def pose_after(self, frames):
        self.play(frames)
        t = frames[-1].t + self.delay
        self.rig.wait(f"the pose at {t}", lambda: self.poses and is_at(self.poses[-1], t))
        return estimate_from(self.poses[-1])

    def transform_at(self, t):
        def find():
            stamped = (message.transforms[0] for message in self.transforms)
            return next((each for each in stamped if is_at(each, t)), None)

        return self.rig.wait(f"the transform at {t}", find)

    def assert_on_track(self, estimate):
        x, y, yaw = self.drive.true_pose(estimate.t - self.delay)
        assert math.dist((estimate.x, estimate.y), (x, y)) < 0.4
        assert abs(wrap(estimate.yaw - yaw)) < 0.15


def is_at(message, t):
    return abs(seconds(message.header.stamp) - t) < 1e-5


def wait_for_log(rig, node, text):
    rig.wait(f"{text!r} in the log", lambda: text in node.log())
