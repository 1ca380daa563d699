"""Starts nodes in a private corner of DDS on this machine, and watches what they publish."""

from __future__ import annotations

import os
import signal
import subprocess
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import rclpy
import yaml
from ament_index_python.packages import get_package_prefix
from diagnostic_msgs.msg import DiagnosticArray
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile

Found = TypeVar("Found")

PATIENCE = 120.0  # s; only a failure ever takes this long

_GLOBAL_TOPICS = ("diagnostics", "clock", "beliefs")


class RigError(RuntimeError):
    """A node died, or did not do in time what was waited for."""


class NodeProcess:
    def __init__(self, name: str, command: list[str], folder: Path) -> None:
        self.name = name
        self._log = folder / f"{name}.log"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                command, cwd=folder, stdout=log, stderr=log, start_new_session=True
            )

    def log(self) -> str:
        return self._log.read_text()

    def stop(self) -> int:
        """Presses Ctrl-C, which reaches the whole process group, and gives the exit status."""
        for number in (signal.SIGINT, signal.SIGKILL):
            if self.process.poll() is None:
                os.killpg(self.process.pid, number)
                with suppress(subprocess.TimeoutExpired):
                    self.process.wait(PATIENCE)
        return self.process.wait()


class Rig:
    """A context manager. Nodes run and log in `folder`; all names are relative to one namespace."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder.absolute()
        self.namespace = f"/rig_{uuid.uuid4().hex[:8]}"
        self.statuses: dict[str, dict[str, str]] = {}  # each node's latest diagnostics
        self.processes: list[NodeProcess] = []
        self._clients: dict[str, Any] = {}

        os.environ["ROS_DOMAIN_ID"] = str(1 + os.getpid() % 100)
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
        os.environ["ROS_LOG_DIR"] = str(self.folder / "ros")
        os.environ.pop("ROS_STATIC_PEERS", None)
        os.environ.pop("ROS_DISCOVERY_SERVER", None)
        if os.environ.get("ROS_DISTRO") == "humble":
            os.environ["ROS_LOCALHOST_ONLY"] = "1"
        self._context = rclpy.Context()
        self._context.init(args=[])
        self.node = rclpy.create_node("rig", namespace=self.namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._diagnostics = None

    def __enter__(self) -> Rig:
        return self

    def __exit__(self, *_: object) -> None:
        for process in self.processes:
            process.stop()
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()

    def start(self, executable: str, *remappings: str, **parameters: Any) -> NodeProcess:
        """Starts an installed node, as `ros2 run` would."""
        return self.start_for("", executable, *remappings, **parameters)

    def start_for(
        self, member: str, executable: str, *remappings: str, **parameters: Any
    ) -> NodeProcess:
        """Starts it in a member's namespace, where only `tf` is not shared with the others."""
        name = f"{executable} {member}".strip()
        namespace = f"{self.namespace}/{member}".rstrip("/")
        config = self.folder / f"{name}.parameters.yaml"
        config.write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}))
        program = Path(get_package_prefix("wsn_localization"), "lib/wsn_localization", executable)
        command = [str(program), "--ros-args", "-r", f"__ns:={namespace}", "-r", "/tf:=tf"]
        command += ["-r", "/tf_static:=tf_static"]
        for topic in _GLOBAL_TOPICS:
            command += ["-r", f"/{topic}:={self.namespace}/{topic}"]
        for remapping in remappings:
            command += ["-r", remapping]
        if parameters:
            command += ["--params-file", str(config)]
        self._forget(name)
        self.processes.append(NodeProcess(name, command, self.folder))
        return self.processes[-1]

    def kill(self, node: NodeProcess) -> None:
        """Ends a node as a power cut would."""
        self.processes.remove(node)
        os.killpg(node.process.pid, signal.SIGKILL)
        node.process.wait()

    def record(self, kind: type, topic: str, latched: bool = False) -> list[Any]:
        """A list that grows by each message, whenever the rig waits."""
        durability = DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE
        received: list[Any] = []
        qos = QoSProfile(depth=5000, durability=durability)
        self.node.create_subscription(kind, topic, lambda message: received.append(message), qos)
        return received

    def wait(self, what: str, condition: Callable[[], Found | None]) -> Found:
        """The condition's first true value."""
        deadline = time.monotonic() + PATIENCE
        while not (found := condition()):
            failed = any(each.process.poll() for each in self.processes)
            if (failed or time.monotonic() > deadline) and not condition():
                logs = "".join(f"\n--- {each.name}\n{each.log()}" for each in self.processes)
                raise RigError(f"waited in vain for {what}\n{self.statuses}{logs}")
            self._executor.spin_once(timeout_sec=0.05)
        return found

    def spin_until(self, moment: float) -> None:
        """The moment is one of `time.monotonic`."""
        while (left := moment - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=left)

    def status(self, node: str, key: str) -> str:
        """A value of the node's latest diagnostics, or "" without one."""
        return self.statuses.get(node, {}).get(key, "")

    def received(self, node: str, topic: str) -> int:
        return int(self.status(node, f"received: {self.namespace}/{topic}") or 0)

    def request(self, kind: Any, service: str, **fields: Any) -> Any:
        """The future of a service call."""
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service)
        client = self._clients[service]
        self.wait(f"the service {service}", client.service_is_ready)
        return client.call_async(kind.Request(**fields))

    def call(self, kind: Any, service: str, **fields: Any) -> Any:
        future = self.request(kind, service, **fields)
        self.wait(f"an answer from {service}", future.done)
        return future.result()

    def change_state(self, node: str, *transitions: str) -> bool:
        """Takes a node through lifecycle transitions, and says whether all succeeded."""
        return all(
            self.call(
                ChangeState, f"{node}/change_state", transition=Transition(label=each)
            ).success
            for each in transitions
        )

    def _forget(self, node: str) -> None:
        """Drops what an earlier process of this name said, also what is still queued."""
        self.statuses.pop(node, None)
        if self._diagnostics is not None:
            self.node.destroy_subscription(self._diagnostics)
        self._diagnostics = self.node.create_subscription(
            DiagnosticArray, "diagnostics", self._on_diagnostics, 100
        )

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            values = {each.key: each.value for each in status.values}
            self.statuses[status.name.partition(":")[0]] = {"message": status.message, **values}
