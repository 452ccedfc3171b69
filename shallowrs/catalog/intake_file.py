"""The text of an intake 2 catalogue. Written here, because intake takes a minute over ten thousand entries."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from mmap import ACCESS_READ, mmap
from pathlib import Path
from typing import Any

import yaml

from shallowrs.catalog.sorted_lines import Pieces, sorted_text, span_of, spliced
from shallowrs.store.places import content_of, is_remote

_NOT_YAML = re.compile(r"[\x7f-\x9f\u2028\u2029\ud800-\udfff\ufeff\ufffe\uffff]")
_INTAKE_REFERENCE = re.compile(r"\{?data\(")


def entry(reader: str, kwargs: Mapping[str, Any], metadata: Mapping[str, Any], output: str | None) -> dict[str, Any]:
    # intake follows any text that starts with `data(` as a reference, in metadata too.
    plain = {
        key: f" {value}" if isinstance(value, str) and _INTAKE_REFERENCE.match(value) else value
        for key, value in metadata.items()
        if value not in (None, "")
    }
    return {"reader": reader, "kwargs": kwargs, "metadata": plain, "output_instance": output, "user_parameters": {}}


def catalog_text(title: str, entries: Mapping[str, Any], data: Mapping[str, Any] | None = None) -> bytes:
    """One line an entry, sorted, so that one can be found or replaced without parsing the others."""
    head = f"# {title}\nversion: 2\nmetadata: {{}}\nuser_parameters: {{}}\n".encode()
    return _joined(head, [[sorted_text(lines)] for lines in _lines(entries, data or {})])


def with_entries(text: bytes, names: Iterable[str], entries: Mapping[str, Any], data: Mapping[str, Any]) -> bytes:
    """A text of `catalog_text`'s, in which these take the place of each NAME and NAME@VERSION."""
    prefixes = [f"  {_flow(name)[:-1]}{end}".encode() for name in names for end in '"@']
    bodies = []
    for body, lines in zip(_bodies(text), _lines(entries, data), strict=True):
        new = sorted_text(lines)
        bodies.append(spliced(text, {prefix: new[span_of(prefix, new)].splitlines() for prefix in prefixes}, body))
    return _joined(text[: text.index(b"\naliases:") + 1], bodies)


def find_entry(file: Path, name: str, *, thorough: bool) -> dict[str, Any] | None:
    """Parses one line if it can. Unless `thorough`, it may miss an entry that was added by hand."""
    with suppress(ValueError), _view_of(file) as text:
        if text[:2] == b"# ":  # other tools drop the title when they save it in a form of their own
            body = _bodies(text)[1]
            if line := text[span_of(f"  {_flow(name)}: ".encode(), text, body.start, body.stop)]:
                return json.loads(b"{" + line + b"}")[name]
            if not thorough or text.find(name.encode()) < 0:
                return None
    return read_catalog(file)["entries"].get(name)


def read_catalog(file: Path) -> dict[str, Any]:
    """As data only: nothing that a catalogue names is imported."""
    text = content_of(file)
    with suppress(ValueError):  # as we wrote it, it is nearly JSON, and fifty times quicker to read as that
        head, _, rest = text.partition(b"\nentries:\n")
        lines, ending = rest.split(b"\ndata: {}\n")
        if head and not ending:
            return {"entries": json.loads(b"{" + lines.replace(b"\n", b",") + b"}")}
    return yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))


@contextmanager
def _view_of(file: Path) -> Iterator[bytes | mmap]:
    if is_remote(file):
        yield content_of(file)
        return
    with file.open("rb") as stream, mmap(stream.fileno(), 0, access=ACCESS_READ) as text:
        yield text


def _lines(entries: Mapping[str, Any], data: Mapping[str, Any]) -> list[list[bytes]]:
    sections = ({name: name for name in entries}, entries, data)
    return [[f"  {_flow(name)}: {_flow(item)}".encode() for name, item in items.items()] for items in sections]


def _bodies(text: bytes | mmap) -> list[slice]:
    """Where each section's lines are."""
    headings = [text.find(b"\naliases:") + 1, text.find(b"\nentries:") + 1, text.rfind(b"\ndata:") + 1]
    if not 0 < headings[0] < headings[1] < headings[2] or text[-1:] != b"\n":
        raise ValueError("not as we write it")
    ends = [*headings[1:], len(text)]
    return [slice(text.find(b"\n", start) + 1, end) for start, end in zip(headings, ends, strict=True)]


def _joined(head: bytes, bodies: list[Pieces]) -> bytes:
    parts: Pieces = [head]
    for section, body in zip((b"aliases", b"entries", b"data"), bodies, strict=True):
        parts += [section, b":\n" if any(body) else b": {}\n", *body]
    return b"".join(parts)


def _flow(value: object) -> str:
    """JSON that YAML 1.1 reads alike: it refuses some characters, and takes `1e-05` for text."""
    text = _NOT_YAML.sub(lambda match: f"\\u{ord(match[0]):04x}", json.dumps(value, ensure_ascii=False))
    if "e-" not in text and "e+" not in text:
        return text
    return re.sub(r'"(?:[^"\\]|\\.)*"|(?<![\d.])(\d+)(e[-+])', lambda m: f"{m[1]}.0{m[2]}" if m[1] else m[0], text)
