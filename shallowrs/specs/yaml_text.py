"""YAML as people write it, to plain data that remembers its lines."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from shallowrs.errors import InputError
from shallowrs.specs.base import FieldPath

MAX_SPEC_BYTES = 1 << 20
MAX_NESTING = 32
MAX_VALUES = 100_000  # counted after aliases are expanded

# Narrower than YAML 1.1, where `off` is false, `010` is 8, `1:30` is 90 and `2019-01-08` is no text.
_NULL = re.compile(r"|~|null|Null|NULL")
_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,30})")
_REAL = re.compile(r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+|[1-9][0-9]*(?=[eE]))([eE][-+]?[0-9]+)?")
_PASTED_SPACES = re.compile(r"(?:^|(?<=[:,-]))[ \xa0]+", re.MULTILINE)  # web pages indent with no-break spaces
_QUOTED_PATH = re.compile(r'(\b(?:path|source)"?:[ \t]*)"([^"\n]*\\[^"\n]*)"')
_MEANT_ESCAPE = re.compile(r"\\(\\|/|x[0-9A-F]{2}|u[0-9a-fA-F]{4}|U[0-9A-F]{8})")


@dataclass(frozen=True)
class Document:
    data: Any
    lines: dict[FieldPath, int]


def parse_yaml(text: str, file: Path | str) -> Document:
    """Mappings, lists and scalars only: no tag builds an object."""
    text = _PASTED_SPACES.sub(lambda spaces: " " * len(spaces[0]), text)
    text = _QUOTED_PATH.sub(_keep_backslashes, text)
    try:
        _refuse_deep_nesting(text, file)
        root = yaml.compose(text, Loader=yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, file) from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        cause = f"is not YAML text: {str(error).splitlines()[0]}"
        raise InputError(cause, file=file, fix="Save it as plain text") from None
    builder = _Builder(file)
    return Document(None if root is None else builder.build(root, ()), builder.lines)


def _keep_backslashes(match: re.Match[str]) -> str:
    r"""In "C:\new\tiles" nobody means a newline and a tab."""
    if "\\" not in _MEANT_ESCAPE.sub("", match[2]):
        return match[0]
    return match[1] + "'" + match[2].replace("'", "''") + "'"


def _refuse_deep_nesting(text: str, file: Path | str) -> None:
    depth = 0
    for event in yaml.parse(text, Loader=yaml.SafeLoader):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_NESTING:
            raise _too_deep(
                file, event.start_mark.line + 1 if event.start_mark else 1, "Remove the spare brackets or indentation"
            )


def _too_deep(file: Path | str, line: int, fix: str) -> InputError:
    return InputError(f"is nested more than {MAX_NESTING} deep", file=file, line=line, fix=fix)


def _syntax_error(error: yaml.MarkedYAMLError, text: str, file: Path | str) -> InputError:
    mark = error.problem_mark or error.context_mark
    line = mark.line + 1 if mark else 1
    written = "".join(text.splitlines()[line - 1 : line])
    if "\t" in written:
        fix = "Use spaces, not tabs"
    elif "single document" in (error.context or ""):
        fix = "Keep one spec in a file"
    else:
        fix = "Check the indentation, and put 'single quotes' round text that holds a colon, a brace or a backslash"
    return InputError(f"is not valid YAML: {error.problem}", file=file, line=line, fix=fix)


class _Real(float):
    """A number that a field of text takes as it was typed: `name: 2019.10` is not 2019.1."""

    def __init__(self, text: str) -> None:
        self.text = text

    def __str__(self) -> str:
        return self.text


class _Builder:
    def __init__(self, file: Path | str) -> None:
        self.file = file
        self.lines: dict[FieldPath, int] = {}
        self.values = 0

    def build(self, node: yaml.Node, at: FieldPath, depth: int = 0) -> Any:
        self.values += 1
        if self.values > MAX_VALUES:
            raise InputError(f"expands to more than {MAX_VALUES:,} values", file=self.file, fix="Use fewer aliases")
        if depth > MAX_NESTING:
            raise _too_deep(self.file, node.start_mark.line + 1, "Look for an alias that holds itself")
        self.lines.setdefault(at, node.start_mark.line + 1)
        if isinstance(node, yaml.ScalarNode):
            return _scalar(node)
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, (*at, index), depth + 1) for index, item in enumerate(node.value)]
        return self._mapping(node, at, depth + 1)

    def _mapping(self, node: yaml.Node, at: FieldPath, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                raise InputError("a field's name must be text", file=self.file, line=line, fix="Quote any braces")
            if key.value == "<<":
                for base in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    if not isinstance(base, yaml.MappingNode):
                        raise InputError("`<<` merges only mappings", file=self.file, line=line, fix="Remove it")
                    merged = self.build(base, at, depth) | merged
            elif key.value in own:
                raise InputError(f"'{key.value}' is given twice", file=self.file, line=line, fix="Keep one of them")
            else:
                self.lines[*at, key.value] = line
                own[key.value] = self.build(value, (*at, key.value), depth)
        return merged | own


def _scalar(node: yaml.ScalarNode) -> Any:
    text = node.value
    if node.style:
        # JSON writes a character past U+FFFF as two escapes.
        return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    text = text.strip()  # pasted no-break spaces
    if _NULL.fullmatch(text):
        return None
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if _INTEGER.fullmatch(text):
        return int(text)
    return _Real(text) if _REAL.fullmatch(text) else text
