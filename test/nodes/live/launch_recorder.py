"""Runs a launch file to see what it would start, since the ROS wheels come without `launch`."""

import runpy
import sys
from pathlib import Path
from types import ModuleType, SimpleNamespace

from ament_index_python import packages

_MODULES = [
    *("launch", "launch.actions", "launch.conditions", "launch.event_handlers", "launch.events"),
    *("launch.launch_description_sources", "launch.substitutions"),
    *("launch_ros", "launch_ros.actions", "launch_ros.parameter_descriptions"),
]
_OURS = "wsn_localization.nodes.launching"


class Call:
    """A call of one of launch's classes."""

    def __init__(self, *positional, **named):
        self.kind, self.positional, self.named = type(self).__name__, positional, named


def _class_named(name):
    if name.startswith("__"):
        raise AttributeError(name)
    return type(name, (Call,), {})


def record(path, arguments, monkeypatch):
    """The actions that remain when its functions have run, and the arguments that it declares."""
    for name in _MODULES:
        module = ModuleType(name)
        module.__getattr__ = _class_named
        monkeypatch.setitem(sys.modules, name, module)
    own_share = packages.get_package_share_directory("wsn_localization")
    monkeypatch.setattr(
        packages,
        "get_package_share_directory",
        lambda package: own_share if package == "wsn_localization" else f"/share/{package}",
    )
    context = SimpleNamespace(launch_configurations=dict(arguments))
    actions, declared = [], set()

    def visit(action):
        if action.kind == "DeclareLaunchArgument":
            name, choices = action.positional[0], action.named.get("choices")
            declared.add(name)
            if name not in context.launch_configurations:
                context.launch_configurations[name] = action.named["default_value"]
            assert not choices or context.launch_configurations[name] in choices
        elif action.kind == "OpaqueFunction":
            for each in action.named["function"](context) or ():
                visit(each)
        else:
            actions.append(resolved(action))

    def resolved(value):
        if isinstance(value, Call) and value.kind == "LaunchConfiguration":
            return context.launch_configurations[value.positional[0]]
        if isinstance(value, Call) and value.kind == "ParameterValue":
            return resolved(value.positional[0])
        if isinstance(value, Call):
            value.positional, value.named = resolved(value.positional), resolved(value.named)
        if isinstance(value, dict):
            return {key: resolved(each) for key, each in value.items()}
        if isinstance(value, list | tuple):
            return type(value)(map(resolved, value))
        return str(value) if isinstance(value, Path) else value

    try:
        description = runpy.run_path(str(path))["generate_launch_description"]()
        for action in description.positional[0]:
            visit(action)
    finally:
        sys.modules.pop(_OURS, None)  # it has imported the stand-ins
    return actions, declared
