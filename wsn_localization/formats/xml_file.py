"""XML whose elements know their line, for messages."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from wsn_localization.core.errors import InputError
from wsn_localization.core.limits import DEEPEST_XML, FARTHEST, LARGEST_XML
from wsn_localization.formats.text_file import UNDECODED, read_text


@dataclass(eq=False)
class Element:
    path: Path
    line: int
    tag: str
    attributes: dict[str, str]
    text: str = ""
    children: list[Element] = field(default_factory=list)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: <{self.tag}> {cause}")

    def all(self, *tags: str) -> list[Element]:
        return [child for child in self.children if child.tag in tags]

    def find(self, tag: str, *below: str) -> Element | None:
        found = next(iter(self.all(tag)), None)
        return found.find(*below) if found and below else found

    def numbers(self, count: int) -> list[float]:
        try:
            values = [float(each) for each in self.text.split()]
        except ValueError:
            values = [math.nan]
        if len(values) != count or not all(abs(each) <= FARTHEST for each in values):
            raise self.error(f"needs {count} numbers, not {self.text.strip()[:60]!r}")
        return values


def read_xml(path: Path) -> Element:
    """Prefixes stay part of the names, since Gazebo's own files use some without declaring them."""
    parser = expat.ParserCreate()
    parser.buffer_text = True
    opened = [Element(path, 1, "", {})]

    def refuse(cause: str) -> None:
        raise InputError(f"{path}, line {parser.CurrentLineNumber}: {cause}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(opened) > DEEPEST_XML:
            refuse(f"is nested too deeply; the limit is {DEEPEST_XML} levels")
        opened.append(Element(path, parser.CurrentLineNumber, tag, attributes))
        opened[-2].children.append(opened[-1])

    def add_text(text: str) -> None:
        if not opened[-1].children:
            opened[-1].text += text

    parser.StartElementHandler, parser.CharacterDataHandler = start, add_text
    parser.EndElementHandler = lambda _: opened.pop()
    parser.EntityDeclHandler = lambda *_: refuse("declares an entity, which is not supported")
    try:
        parser.Parse(UNDECODED.sub("\ufffd", read_text(path, LARGEST_XML)).lstrip(" \t"), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise InputError(f"{path}, line {error.lineno}: is not XML: {cause}") from None
    return opened[0].children[0]
