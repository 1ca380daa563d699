"""Makes the declared settings a node's ROS parameters."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from wsn_localization.core import amcl_names
from wsn_localization.core.declaration import Declaration, Group, SettingGroup, require_known
from wsn_localization.core.errors import SettingError
from wsn_localization.formats.config import as_typed

# The nodes read these each time that they need them. The rest is read when configuring.
_LIVE = {"tf_broadcast", "transform_tolerance", "silence_timeout", "speed"}


class Parameters:
    """The checked values of some setting groups. Raises SettingError for a bad start value."""

    def __init__(
        self, node: Node, groups: Sequence[type[SettingGroup]], configured: Callable[[], bool]
    ) -> None:
        self._configured = configured
        self._groups = {group: group() for group in groups}
        self._names = {name for group in groups for name in group.declarations()}
        is_amcl = self._names.issuperset(amcl_names.ALIASES.values())
        self._aliases = amcl_names.ALIASES if is_amcl else {}

        # rclpy passes over start values that nobody declares, and has no public list of them.
        given = {
            name: parameter.value
            for name, parameter in node._parameter_overrides.items()
            if not node.has_parameter(name)
        }
        if is_amcl and (unused := sorted(given.keys() & amcl_names.UNUSED)):
            node.get_logger().info(f"AMCL's parameters that do not apply: {', '.join(unused)}")
            given = {name: given[name] for name in given.keys() - unused}
        for name in given:
            require_known(name, [*self._names, *self._aliases])
        for alias, name in self._aliases.items():
            if alias in given:
                given.setdefault(name, given.pop(alias))
        for kind in groups:
            for name, declaration in kind.declarations().items():
                if declaration.kind is str and name in given:
                    given[name] = as_typed(name, given[name], sys.argv)
        self._groups = self._started = self._with(given)

        for group in self._groups.values():
            for name, declaration in group.declarations().items():
                value = getattr(group, name)
                value = list(value) if isinstance(value, tuple) else value
                for each in self.names_of(name):
                    descriptor = _descriptor(declaration)
                    node.declare_parameter(each, value, descriptor, ignore_override=True)
        node.add_on_set_parameters_callback(self._on_set)

    def __getitem__(self, group: type[Group]) -> Group:
        values = self._groups[group]
        assert isinstance(values, group)
        return values

    def names_of(self, name: str) -> list[str]:
        """All the names of this parameter, which have to be set together."""
        own = self._aliases.get(name, name)
        return [own, *(alias for alias, meant in self._aliases.items() if meant == own)]

    def _with(self, values: dict[str, Any]) -> dict[type[SettingGroup], SettingGroup]:
        return {
            kind: group.changed({key: values[key] for key in values.keys() & kind.declarations()})
            for kind, group in self._groups.items()
        }

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        values = {each.name: each.value for each in parameters if each.name in self._names}
        try:
            changed = self._with(values)
            for kind, group in changed.items():
                for name in getattr(kind, "WRITTEN", ()):
                    _require_beside(name, getattr(group, name), self._started[kind])
            for name, value in values.items():
                if value is None:
                    raise SettingError(f"setting {name}: cannot be deleted; '' unsets an option")
                if name not in _LIVE and self._configured() and changed != self._groups:
                    raise SettingError(f"setting {name}: changes only while unconfigured")
        except SettingError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self._groups = changed
        return SetParametersResult(successful=True)


def _require_beside(name: str, path: str | None, started: SettingGroup) -> None:
    """Anyone on the network can set a parameter, and must not choose what gets overwritten."""
    first = getattr(started, name)
    if path is None or path == first:
        return
    if first is None or "\0" in path or _kind_of(path) != _kind_of(first):
        raise SettingError(
            f"setting {name}: must keep the folder and the suffix that the node was started with"
        )


def _kind_of(path: str) -> tuple[Path, str]:
    return Path(path).parent.resolve(), Path(path).suffix


def _descriptor(declaration: Declaration) -> ParameterDescriptor:
    limits = ", ".join(declaration.choices)
    if declaration.kind in (int, float):
        limits = f"{declaration.low:g} to {declaration.high:g} {declaration.unit}".strip()
    # The declaration checks the type, so that 1 serves for 1.0 and an option can stay unset.
    return ParameterDescriptor(
        description=declaration.help, additional_constraints=limits, dynamic_typing=True
    )
