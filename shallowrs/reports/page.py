"""The report of one product version: a single HTML file that needs nothing outside itself."""

from __future__ import annotations

import base64
import functools
import re
from collections.abc import Sequence

import jinja2
import yaml
from markupsafe import Markup, escape

from shallowrs.reports.blocks import Picture, Section, Table, moment, shown
from shallowrs.reports.terms import Glossary
from shallowrs.reports.verdict import dated, verdict_of
from shallowrs.store.record import Record


@functools.cache
def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("shallowrs.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters |= {"shown": shown, "moment": moment, "png_url": _png_url, "prose": _prose, "words": _words}
    environment.globals |= {"Glossary": Glossary, "verdict_of": verdict_of, "dated": dated}
    return environment


def report_page(record: Record, sections: Sequence[Section]) -> str:
    metrics = Table(("Metric", "Value"), list(record.metrics.items()))
    spec = yaml.safe_dump(record.spec, sort_keys=False, allow_unicode=True, default_flow_style=None, width=110)
    return templates().get_template("report.html").render(record=record, sections=sections, metrics=metrics, spec=spec)


def _prose(text: str) -> Markup:
    """A message as HTML. Its backticks, which a terminal shows as they are, mark code.

    >>> print(_prose("Give `a<b`"))
    Give <code>a&lt;b</code>
    """
    return Markup(re.sub(r"`([^`\n]+)`", r"<code>\1</code>", str(escape(text))))


def _words(block: str | Picture | Table) -> str:
    if isinstance(block, str):
        return block
    if isinstance(block, Picture):
        return f"{block.caption}\n{block.words}"
    return "\n".join([block.caption, *block.columns, *(c for row in block.rows for c in row if isinstance(c, str))])


def _png_url(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"
