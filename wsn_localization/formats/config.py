"""Settings from the nodes' own ROS parameter files, so one file serves live and offline."""

from __future__ import annotations

import contextlib
import difflib
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from wsn_localization.core import amcl_names
from wsn_localization.core.declaration import Group, require_known
from wsn_localization.core.errors import InputError, SettingError
from wsn_localization.core.node_groups import NODE_SETTING_GROUPS
from wsn_localization.core.settings import Settings
from wsn_localization.core.source_settings import BagSettings
from wsn_localization.formats.text_file import PathLike
from wsn_localization.formats.yaml_file import TRUTHS, Entry, read_yaml

_PARAMETERS = "ros__parameters"
_DEEPEST_NAMESPACE = 8
_FEEDERS = ("adapter", "player")


def read_config(path: PathLike, node: str) -> Settings:
    """The settings that the file gives this node. Parameters that only a node uses are skipped."""
    return _changed_by(Settings(), _sections_for(node, read_yaml(Path(path))))


def read_bag_config(path: PathLike, node: str) -> BagSettings:
    """How to read a bag: as this node, and the nodes that feed it, are told to."""
    document = read_yaml(Path(path))
    sections = _sections_for(node, document)
    if sections != [document]:
        sections += [each for name, each in _sections(document, ()) if name[-1] in _FEEDERS]
    return _changed_by(BagSettings(), sections)


def _changed_by(settings: Group, sections: list[Entry]) -> Group:
    known = [*Settings.declarations(), "use_sim_time"]
    known += [name for group in NODE_SETTING_GROUPS.values() for name in group.declarations()]
    known += ["initial_pose", *amcl_names.UNUSED]
    for section in sections:
        for key, entry in section.mapping().items():
            name = amcl_names.ALIASES.get(key.lower(), key.lower())
            try:
                require_known(name, known)
                if name in settings.declarations():
                    settings = settings.changed({name: _value(entry)})
            except SettingError as error:
                raise Entry(entry.path, entry.node).error(str(error)) from None
    return settings


def as_typed(name: str, value: Any, arguments: Sequence[str]) -> Any:
    """The text behind a parameter that ROS took for a number or a truth value, such as `0090`.

    It is looked up in a node's command line and parameter files. If they do not settle it, the
    value comes back as it is.
    """
    values = list(value) if isinstance(value, Sequence) else [value]
    if all(isinstance(each, str) for each in values):
        return value
    fitting = {
        tuple(texts)
        for texts in _texts_given(name, arguments)
        if len(texts) == len(values) and all(map(_reads_as, texts, values))
    }
    if len(fitting) != 1:
        return value
    return list(fitting.pop()) if isinstance(value, Sequence) else fitting.pop()[0]


def _texts_given(name: str, arguments: Sequence[str]) -> Iterator[list[str]]:
    for flag, argument in itertools.pairwise(arguments):
        key, _, text = argument.partition(":=")
        if flag in ("-p", "--param") and key.rpartition(":")[2] == name:
            yield [each.strip() for each in text.strip("[] ").split(",")]
        elif flag == "--params-file":
            with contextlib.suppress(InputError):
                for _, section in _sections(read_yaml(Path(argument)), ()):
                    if entry := section.mapping().get(name):
                        yield [e.text() for e in (entry.items() if entry.is_list else [entry])]


def _reads_as(text: str, value: Any) -> bool:
    if isinstance(value, bool):
        return (TRUTHS | {"y": True, "n": False}).get(text.lower()) is value
    for base in (10, 8, 16):  # ROS reads 010 as 8, and 0x10 as 16
        with contextlib.suppress(ValueError):
            if (float(text) if base == 10 else int(text, base)) == value:
                return True
    return False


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
    if node == "tracker" and not own:
        own = [(name, section) for name, section in sections if name[-1] == amcl_names.NODE]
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
