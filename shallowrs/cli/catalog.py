"""`shallowrs catalog`: add, list, show and rebuild."""

from __future__ import annotations

from dataclasses import asdict
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any

import typer

from shallowrs.cli.options import DAY, JsonOption, WorkspaceOption, open_workspace
from shallowrs.errors import InputError, suggest
from shallowrs.store.places import place
from shallowrs.store.workspace import Workspace

if TYPE_CHECKING:
    from shallowrs.catalog.inputs import InputEntry
    from shallowrs.catalog.listing import Listing

app = typer.Typer(help="Add inputs, and look up inputs and products.", no_args_is_help=True)
_STATUSES = ("input", "published", "withdrawn", "rejected", "passed", "warning", "failed")


@app.command()
def add(
    path: Annotated[str, typer.Argument(help="The file, folder or URL. It stays where it is.")],
    name: Annotated[str | None, typer.Option(help="What specs call it. By default the file's name.")] = None,
    type: Annotated[
        str | None,
        typer.Option(help="scene, spectrum, radiance, bands, response, truth, observations, polygons or file."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="FIELD=VALUE", help="A field that a spec would give beside `path:`. Repeatable."),
    ] = None,
    description: Annotated[str, typer.Option(help="Free text to find it by.")] = "",
    replace: Annotated[bool, typer.Option("--replace", help="Replace an entry of the same name.")] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Catalogue an input, so that specs can name it with `catalog:`."""
    from shallowrs.catalog.adding import add_input
    from shallowrs.catalog.metadata import type_of
    from shallowrs.cli.terminal import say
    from shallowrs.specs.base import tidy_name
    from shallowrs.specs.yaml_text import parse_yaml

    options = {}
    for setting in settings or ():
        field, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--set {setting} has no value", fix="Write it like --set 'wavelengths_nm=[490, 560]'")
        options[field.strip()] = parse_yaml(value, f"--set {field}").data
    root, name = Workspace.find(workspace).root, name or tidy_name(place(path).stem)
    entry = add_input(
        root, name, type or type_of(place(path), options), path, options, description=description, overwrite=replace
    )
    say(f"Catalogued as {entry.type}. A spec names it with `catalog: {entry.name}`.")


@app.command("list")
def list_(
    text: Annotated[str, typer.Argument(help="Part of a name or description.", show_default=False)] = "",
    kind: Annotated[str | None, typer.Option(help="A kind of job, or a type of input.")] = None,
    sensor: Annotated[str | None, typer.Option(help="Part of the sensor's name.")] = None,
    status: Annotated[str | None, typer.Option(help=f"One of {', '.join(_STATUSES)}.")] = None,
    since: Annotated[
        datetime | None, typer.Option(formats=DAY, help="Acquired (else made) on or after this day.")
    ] = None,
    until: Annotated[datetime | None, typer.Option(formats=DAY, help="Acquired (else made) up to this day.")] = None,
    bounds: Annotated[
        tuple[float, float, float, float] | None, typer.Option(metavar="W S E N", help="Meets this box, in degrees.")
    ] = None,
    all_versions: Annotated[bool, typer.Option("--all", help="Every version, not only the current.")] = False,
    workspace: WorkspaceOption = None,
    json: JsonOption = False,
) -> None:
    """List inputs and products."""
    from shallowrs.catalog.inputs import INPUT_TYPES
    from shallowrs.catalog.search import Query, search, search_for_table
    from shallowrs.catalog.table import HEADINGS
    from shallowrs.specs.kinds import JOB_KINDS

    for flag, value, choices in (("kind", kind, (*JOB_KINDS, *INPUT_TYPES)), ("status", status, _STATUSES)):
        if value and value not in choices:
            raise InputError(f"there is no {flag} '{value}'", fix=suggest(value, choices))
    if bounds and bounds[1] > bounds[3]:
        raise InputError("--bounds has south above north", fix="Give west, south, east, north")
    first, last = (day.date().isoformat() if day else None for day in (since, until))
    home, query = open_workspace(workspace), Query(text, kind, sensor, status, first, last, bounds, all_versions)
    table = [] if json else search_for_table(home, query)
    if isinstance(table, str):
        print(table, end="")
        return
    from shallowrs.cli.terminal import say, say_json, say_table  # with Rich, which a long table does without

    if json:
        say_json(search(home, query))
    elif rows := list(zip(*table, strict=True)):
        say_table(HEADINGS, rows)
    else:
        say("Nothing in the catalogue matches.")


@app.command()
def show(
    name: Annotated[str, typer.Argument(help="An input, a product, or NAME@VERSION.")],
    workspace: WorkspaceOption = None,
    json: JsonOption = False,
) -> None:
    """Show an entry: its versions and gates, what it was made from, and what was made from it."""
    from shallowrs.catalog.inputs import input_entries
    from shallowrs.catalog.products import find_listing, listings
    from shallowrs.cli.terminal import say, say_json

    home = open_workspace(workspace)
    everything, inputs = listings(home), input_entries(home)
    versions = [listing for listing in everything if listing.name == name.partition("@")[0]]
    if name not in inputs and not versions:
        fix = suggest(name, {*inputs, *(listing.name for listing in everything)})
        raise InputError(f"the catalogue has no '{name}'", file=home.root, fix=fix or "It is empty")
    listing = None if name in inputs else find_listing(home, name) or versions[-1]
    facts = _product_facts(home, listing, versions, json) if listing else _input_facts(inputs[name], json)
    used_by = [other.key for other in everything if (listing.key if listing else name) in other.made_from]
    if json:
        say_json(facts | {"used_by": used_by})
    elif used_by:
        say("\nUsed by\n  " + "\n  ".join(used_by))


@app.command()
def rebuild(workspace: WorkspaceOption = None) -> None:
    """Write the catalogue of products anew, from the products themselves."""
    from shallowrs.catalog import products
    from shallowrs.cli.terminal import say

    found, damaged = products.rebuild(open_workspace(workspace))
    say(f"Products: {sum(listing.current for listing in found)}. Versions in all: {len(found)}.")
    for error in damaged:
        say("damaged", f"and left out: {error}")
    raise typer.Exit(1 if damaged else 0)


def _input_facts(entry: InputEntry, quiet: bool) -> dict[str, Any]:
    from shallowrs.cli.terminal import say_table

    facts = {"name": entry.name, **entry.metadata, "path": str(entry.path), "options": entry.options}
    if not quiet:
        say_table((), list(facts.items()))
    return facts


def _product_facts(home: Workspace, listing: Listing, versions: list[Listing], quiet: bool) -> dict[str, Any]:
    from shallowrs.cli.jobs import say_gates
    from shallowrs.cli.terminal import say, say_table
    from shallowrs.reports.blocks import moment
    from shallowrs.store.portable import with_full_paths
    from shallowrs.store.record import REPORT, STORE, read_record

    folder = listing.folder(home)
    record = read_record(folder)
    if record is None:
        raise InputError("is in the catalogue but not on disk", file=folder, fix="Run `shallowrs catalog rebuild`")
    record = with_full_paths(home, record)
    places = {"product": str(folder / STORE) if record.has_store else None, "report": str(folder / REPORT)}
    history = [
        {key: getattr(v, key) for key in ("version", "status", "current", "created", "reasons")} for v in versions
    ]
    if not quiet:
        say(listing.status, f"{listing.key} ({listing.kind})")
        about = {
            key: getattr(record, key) for key in ("description", "sensor", "time", "bounds", "vertical_datum")
        } | places
        say_table((), [(key, value) for key, value in about.items() if value], indent=2)
        say("\nGates")
        say_gates(record.gates)
        say("\nVersions")
        rows = [
            (v.version, "current" if v.current else v.status, moment(v.created), *v.reasons[:1], "") for v in versions
        ]
        say_table((), [row[:4] for row in reversed(rows)], indent=2)
        say("\nMade from")
        say_table((), [(item.role, item.digest[:12], item.catalog or item.path) for item in record.inputs], indent=2)
    return asdict(record) | places | {"status": listing.status, "versions": history}
