"""What all nodes share: the lifecycle, the parameters, and a process that ends cleanly."""

from __future__ import annotations

import gc
import signal
import sys
import traceback
from collections.abc import Callable, Sequence
from typing import Any

import rclpy
from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.timer import Timer

from wsn_localization.core.declaration import SettingGroup, require_known
from wsn_localization.core.errors import SettingError, WsnError
from wsn_localization.nodes.parameters import Parameters

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Each of many publishers has latched one message.
STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Best effort matches any publisher. The depth bridges a pause of some seconds.
SENSOR = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)


class ManagedNode(LifecycleNode):
    """A lifecycle node. Subclasses fill in the four steps, which may raise WsnError."""

    def __init__(self, name: str, groups: Sequence[type[SettingGroup]]) -> None:
        super().__init__(name)
        self.configured = False
        self.active = False
        self.finished = False
        self.parameters = Parameters(self, groups, lambda: self.configured)
        self._steady_clock = Clock(clock_type=ClockType.STEADY_TIME)

    def configure(self) -> None:
        """Reads the settings and the files."""

    def activate(self) -> None:
        """Called just before the node starts to work."""

    def deactivate(self) -> None:
        """Called just before it pauses."""

    def cleanup(self) -> None:
        """Lets go of what `configure` made. Also called when the process ends."""

    def now(self) -> float:
        return self.get_clock().now().nanoseconds / 10**9

    def every(self, period: float, callback: Callable[[], None]) -> Timer:
        """A timer on wall time, which also runs while a simulated clock stands still."""
        return self.create_timer(period, callback, clock=self._steady_clock)

    def set_parameters_atomically(self, parameter_list: list[Parameter]) -> SetParametersResult:
        """The parameter services call this. rclpy's own refusal leaves out the unknown name."""
        try:
            for parameter in parameter_list:
                require_known(parameter.name, self.get_parameters_by_prefix(""))
        except SettingError as error:
            return SetParametersResult(successful=False, reason=str(error))
        under_all_names = [
            Parameter(name, each.type_, each.value)
            for each in parameter_list
            for name in self.parameters.names_of(each.name)
        ]
        return super().set_parameters_atomically(under_all_names)

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._transition(self.configure, configured=True, active=False)

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._transition(self.activate, configured=True, active=True)

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._transition(self.deactivate, configured=True, active=False)

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._transition(self.cleanup, configured=False, active=False)

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self.on_cleanup(state)

    def _transition(
        self, step: Callable[[], None], *, configured: bool, active: bool
    ) -> TransitionCallbackReturn:
        try:
            step()
        except Exception as error:  # rclpy would swallow it without a word
            expected = isinstance(error, WsnError)
            self.get_logger().error(str(error) if expected else traceback.format_exc())
            return TransitionCallbackReturn.FAILURE
        self.configured, self.active = configured, active
        return TransitionCallbackReturn.SUCCESS


def run_node(make: Callable[[], ManagedNode]) -> int:
    """Runs a node until it has finished or is interrupted, and gives the exit status."""
    # rclpy's own handlers would end the context in the middle of a callback.
    signals: list[int] = []

    def note(number: int, _: Any) -> None:
        signals.append(number)

    signal.signal(signal.SIGINT, note)
    signal.signal(signal.SIGTERM, note)
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    try:
        return _spin(make(), interrupted=lambda: bool(signals))
    except WsnError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    finally:
        # Python drops its handlers as it exits, and `ros2 launch` may pass a Ctrl-C on only then.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        rclpy.try_shutdown()


def _spin(node: ManagedNode, interrupted: Callable[[], bool]) -> int:
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    node.every(0.25, lambda: None)  # wakes the loop below to look for a signal
    try:
        if node.get_parameter("autostart").value:
            for transition in (node.trigger_configure, node.trigger_activate):
                if transition() != TransitionCallbackReturn.SUCCESS:
                    return 1
        gc.freeze()  # or a full collection would walk all that was imported, and hold up a pose
        while not node.finished and not interrupted():
            executor.spin_once()
        return 0
    finally:
        node.cleanup()
        executor.shutdown(timeout_sec=0)
        node.destroy_node()
