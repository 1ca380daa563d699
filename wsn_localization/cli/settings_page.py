"""Prints docs/settings.md from the settings' declarations."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from wsn_localization.core.declaration import Declaration
from wsn_localization.core.node_groups import NODE_SETTING_GROUPS
from wsn_localization.core.settings import Settings
from wsn_localization.simulation.sensor_specs import BearingSpec, OdometrySpec, RadioSpec, RssiSpec

COMMAND = "python -m wsn_localization.cli.settings_page > docs/settings.md"

_INTRODUCTION = f"""\
# Settings

Generated from the declarations by `{COMMAND}`.

## Estimators

Each is a parameter of `calibrator`, `tracker`, `finder`, `peer` and `fleet`, a key in the file
given to `--config`, and a name for `--set name=value`. With `--set`, a list of numbers is written
`1,2,3`, and a list of texts `a;b`."""
_SKIPPED = "`wsn` skips the nodes' own parameters in a config file, but for those that read a bag."
_OTHER_RADIOS = "`peer_radio` and `beacon_radio` have the same keys, and measure only ranges."

_KINDS = {bool: "true, false", int: "whole number", float: "number", str: "text"}


def render_page() -> str:
    blocks = [_INTRODUCTION, _table(Settings.declarations())]
    nodes = {node: group.declarations() for node, group in NODE_SETTING_GROUPS.items()}
    shared = {
        name: declaration
        for name, declaration in next(iter(nodes.values())).items()
        if all(each.get(name) == declaration for each in nodes.values())
    }
    blocks += ["## Every node", _SKIPPED]
    blocks.append(_table(shared))
    for node, declarations in nodes.items():
        own = {name: each for name, each in declarations.items() if name not in shared}
        blocks += [f"## The `{node}` node", _table(own)]
    blocks += ["## Scenario: `radio`", _OTHER_RADIOS]
    blocks += [_table(RadioSpec.declarations())]
    blocks += ["## Scenario: `bearings`", _table(BearingSpec.declarations())]
    blocks += ["## Scenario: `rssi`", _table(RssiSpec.declarations())]
    blocks += ["## Scenario: a robot's `odometry`", _table(OdometrySpec.declarations())]
    return "\n\n".join(blocks) + "\n"


def _table(declarations: Mapping[str, Declaration]) -> str:
    lines = ["| Name | Default | Unit | Allowed | Meaning |", "|---|---|---|---|---|"]
    for name, each in declarations.items():
        default = "not set" if each.default is None else f"`{_as_yaml(each.default)}`"
        lines.append(f"| `{name}` | {default} | {each.unit} | {_allowed(each)} | {each.help} |")
    return "\n".join(lines)


def _as_yaml(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_as_yaml, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _allowed(declaration: Declaration) -> str:
    if declaration.choices:
        return ", ".join(f"`{choice}`" for choice in declaration.choices)
    text = _KINDS[declaration.kind]
    if declaration.count is not None:
        text = f"{declaration.count or 'list of'} {text}s"
    if math.isfinite(declaration.low):
        text += f" from {declaration.low:.10g}"
    if math.isfinite(declaration.high):
        text += f" to {declaration.high:.10g}"
    return text


if __name__ == "__main__":
    print(render_page(), end="")
