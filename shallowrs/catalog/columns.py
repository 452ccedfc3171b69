"""A table stored by column, so that a reader pays only for the columns that it wants.

A column has a JSON value on each line. The file's first line gives each column's name, size and digest.
"""

from __future__ import annotations

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from io import SEEK_CUR, BytesIO
from itertools import compress, count
from typing import IO, Any, Self

from blake3 import blake3

Row = Mapping[str, Any]


@dataclass(frozen=True)
class Columns:
    """
    >>> table = Columns({"name": b"", "depth": b""}).spliced([(slice(0, 0), [{"name": "reef", "depth": [1, 2]}] * 3)])
    >>> table = table.spliced([(slice(1, 3), [{"name": "lagoon", "depth": None}])])
    >>> table.values("name"), Columns.read(BytesIO(table.text()), ["depth"]).values("depth", rows=[0])
    (['reef', 'lagoon'], [[1, 2]])
    """

    texts: Mapping[str, bytes]

    @classmethod
    def read(cls, stream: IO[bytes], names: Collection[str]) -> Self:
        """Raises ValueError or TypeError if one of these columns is missing or damaged."""
        texts = {}
        for name, size, digest in json.loads(stream.readline()):
            if name not in names:
                stream.seek(size, SEEK_CUR)
            elif blake3(text := stream.read(size)).hexdigest() == digest:
                texts[name] = text
        if texts.keys() != set(names):
            raise ValueError("a column is missing or damaged")
        return cls(texts)

    def text(self) -> bytes:
        contents = [(name, len(text), blake3(text).hexdigest()) for name, text in self.texts.items()]
        return b"".join([json.dumps(contents).encode(), b"\n", *self.texts.values()])

    def values(self, name: str, rows: Sequence[int] | None = None) -> list[Any]:
        return json.loads(self.as_json(name, rows))

    def where(self, name: str) -> list[int]:
        """The rows in which a column is true."""
        return list(compress(count(), self.values(name)))

    def as_json(self, name: str, rows: Sequence[int] | None = None) -> str:
        """A column as a JSON array, without parsing it. `rows` are in ascending order."""
        text = self.texts[name]
        if rows is None or len(rows) == text.count(b"\n"):
            return b"".join((b"[", memoryview(text)[:-1], b"]")).replace(b"\n", b",").decode()
        return (b"[%b]" % b",".join(map(text.split(b"\n").__getitem__, rows)) if rows else b"[]").decode()

    def spliced(self, changes: Sequence[tuple[slice, Sequence[Row]]]) -> Self:
        """With other rows in place of each span. The spans are in ascending order."""
        return type(self)({name: b"".join(self._spliced(name, changes)) for name in self.texts})

    def _spliced(self, name: str, changes: Sequence[tuple[slice, Sequence[Row]]]) -> Iterable[bytes]:
        lines, done = BytesIO(self.texts[name]).readlines(), 0
        for span, rows in changes:
            yield from lines[done : span.start]
            yield from (f"{json.dumps(row[name])}\n".encode() for row in rows)
            done = span.stop
        yield from lines[done:]
