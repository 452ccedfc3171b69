"""Finding and replacing lines of a sorted text, without parsing the rest of it."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Mapping
from mmap import mmap

Pieces = list[bytes | memoryview]


def span_of(prefix: bytes, text: bytes | mmap, start: int = 0, end: int | None = None) -> slice:
    r"""Where the lines that start with `prefix` are, or would be.

    >>> span_of(b"b", b"a\nb1\nb2\nc\n"), span_of(b"bb", b"a\nb1\nb2\nc\n")
    (slice(2, 8, None), slice(8, 8, None))
    """

    def line_at(at: int) -> bytes:
        return text[text.rfind(b"\n", 0, at) + 1 : text.find(b"\n", at)]

    places, beyond = range(len(text) if end is None else end), prefix + b"\xff"  # no UTF-8 holds this byte
    return slice(bisect_left(places, prefix, start, key=line_at), bisect_left(places, beyond, start, key=line_at))


def spliced(text: bytes, changes: Mapping[bytes, Iterable[bytes]], within: slice) -> Pieces:
    r"""A span of the text with other lines for each prefix, in pieces and uncopied. No prefix may start another.

    >>> b"".join(spliced(b"z\na\nb1\nb2\nd\n", {b"b": [b"b3"], b"c": [b"c2", b"c1"], b"d": []}, slice(2, 12)))
    b'a\nb3\nc1\nc2\n'
    """
    pieces: Pieces = []
    done = within.start
    for prefix, lines in sorted(changes.items()):
        span = span_of(prefix, text, done, within.stop)
        pieces += [memoryview(text)[done : span.start], sorted_text(lines)]
        done = span.stop
    return [*pieces, memoryview(text)[done : within.stop]]


def sorted_text(lines: Iterable[bytes]) -> bytes:
    return b"".join(line + b"\n" for line in sorted(lines))
