"""Settings from the nodes' own ROS parameter files, so one file serves live and offline."""

from __future__ import annotations

import difflib
from collections.abc import Iterator
from pathlib import Path

from wsn_localization.core.declaration import require_known
from wsn_localization.core.errors import SettingError
from wsn_localization.core.node_settings import NODE_SETTING_GROUPS
from wsn_localization.core.settings import Settings
from wsn_localization.formats.text_file import PathLike
from wsn_localization.formats.yaml_file import Entry, read_yaml

_PARAMETERS = "ros__parameters"
_DEEPEST_NAMESPACE = 8


def read_config(path: PathLike, node: str) -> Settings:
    """The settings that the file gives this node. Parameters that only a node uses are skipped."""
    known = [*Settings.declarations(), "use_sim_time"]
    known += [name for group in NODE_SETTING_GROUPS.values() for name in group.declarations()]
    settings = Settings()
    for section in _sections_for(node, read_yaml(Path(path))):
        for name, entry in section.mapping().items():
            try:
                require_known(name, known)
                if name in Settings.declarations():
                    settings = settings.changed({name: _value(entry)})
            except SettingError as error:
                raise Entry(entry.path, entry.node).error(str(error)) from None
    return settings


def _value(entry: Entry) -> str | list[str]:
    if entry.is_list:
        # ROS cannot tell the type of an empty list, so its files write [""].
        return [item.text() for item in entry.items() if item.text()] or ""
    return "" if entry.is_null else entry.text()


def _sections_for(node: str, document: Entry) -> list[Entry]:
    """The sections that apply, the wildcards first so that the node's own outranks them."""
    if not any(entry.is_mapping for entry in document.mapping().values()):
        return [document]
    sections = list(_sections(document, ()))
    wildcards = [section for name, section in sections if name[-1] in ("*", "**")]
    own = [(name, section) for name, section in sections if name[-1] == node]
    exact = list(dict.fromkeys("/".join(name) for name, _ in own if "**" not in name))
    if len(exact) > 1:
        raise document.error(f"has several sections for {node} ({', '.join(exact)}); keep one")
    names = [name[-1] for name, _ in sections]
    if not own and (not wildcards or difflib.get_close_matches(node, names, cutoff=0.8)):
        raise document.error(f"has no section for {node}, only for {', '.join(names)}")
    own.sort(key=lambda each: "**" not in each[0])
    return wildcards + [section for _, section in own]


def _sections(entry: Entry, name: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Entry]]:
    """Each `ros__parameters`, with the namespaces and the node that it stands under."""
    if not entry.is_mapping or len(name) > _DEEPEST_NAMESPACE:
        raise entry.error(f"is not under a node's `{_PARAMETERS}`")
    for key, child in entry.mapping().items():
        if key != _PARAMETERS:
            yield from _sections(child, (*name, *key.strip("/").split("/")))
        elif not child.is_null:
            yield name or ("**",), child
