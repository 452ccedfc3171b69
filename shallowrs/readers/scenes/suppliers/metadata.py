"""Suppliers' metadata: groups of names and values, written as ODL, XML or JSON."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree import ElementTree

from shallowrs.errors import IncompleteError, InputError
from shallowrs.readers.containers.archive import Member
from shallowrs.readers.containers.text import quoted
from shallowrs.readers.tables.numbers import any_number


@dataclass(frozen=True)
class Metadata:
    """Each group's values, in the file's order. Names are in upper case; values outside any group are under ``""``."""

    file: str
    groups: dict[str, dict[str, str]]

    def text(self, name: str, *groups: str) -> str | None:
        """A value from the first of `groups` that has it; without any, from the first group of the file that does."""
        return next((self.groups[g][name] for g in groups or self.groups if name in self.groups.get(g, ())), None)

    def number(self, name: str, *groups: str) -> float | None:
        text = self.text(name, *groups)
        if text is not None and any_number(text) is None:
            raise InputError(f"{name} is {quoted(text)}, which is not a number", file=self.file, fix="Copy it again")
        return None if text is None else any_number(text)

    def needed(self, name: str, *groups: str) -> float:
        value = self.number(name, *groups)
        if value is None:
            raise InputError(f"{name} is missing", file=self.file, fix="Use the metadata as it was delivered")
        return value


def read_metadata(member: Member) -> Metadata:
    text = member.text().strip()
    if text.startswith("<"):
        pairs = list(_xml_values(parse_xml(text, member)))
    elif text.startswith("{") or member.name.lower().endswith(".json"):
        try:
            pairs = list(_json_values(json.loads(text), ""))
        except (ValueError, AttributeError, RecursionError):
            raise IncompleteError("the JSON is truncated or damaged", file=str(member), fix="Copy it again") from None
    else:
        pairs = list(_odl_values(text, member))
    groups: dict[str, dict[str, str]] = {}
    for group, name, value in pairs:
        groups.setdefault(group.upper(), {}).setdefault(name.upper(), value)
    return Metadata(str(member), groups)


def parse_xml(text: str, member: Member) -> ElementTree.Element:
    """The document, with no namespaces on its tags. One that defines entities is refused: they expand without bound."""
    if "<!DOCTYPE" in text:
        raise InputError("the XML has a DOCTYPE, which metadata never needs", file=str(member), fix="Remove it")
    try:
        root = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise IncompleteError(
            f"the XML is truncated or damaged ({error})", file=str(member), fix="Copy it again"
        ) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def text_at(element: ElementTree.Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def number_at(element: ElementTree.Element, path: str) -> float | None:
    return any_number(text_at(element, path))


def _xml_values(root: ElementTree.Element) -> Iterator[tuple[str, str, str]]:
    for parent in root.iter():
        yield from ((parent.tag, child.tag, (child.text or "").strip()) for child in parent if not len(child))


def _json_values(node: dict[str, object], group: str) -> Iterator[tuple[str, str, str]]:
    for name, value in node.items():
        if isinstance(value, dict):
            yield from _json_values(value, name)
        elif value is not None:
            yield group, name, str(value)


def _odl_values(text: str, member: Member) -> Iterator[tuple[str, str, str]]:
    open_groups = [""]
    for line in text.split("\n"):
        name, is_pair, value = (part.strip().rstrip(";").strip().strip('"') for part in line.partition("="))
        if name.upper() in ("GROUP", "BEGIN_GROUP"):
            open_groups.append(value)
        elif name.upper() == "END_GROUP":
            open_groups = open_groups[:-1] or [""]
        elif is_pair:
            yield open_groups[-1], name, value
    if len(open_groups) > 1:
        cause = f"the metadata is truncated, in the group {quoted(open_groups[-1])}"
        raise IncompleteError(cause, file=str(member), fix="Copy it again")
