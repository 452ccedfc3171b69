"""Commands that hand stored products over, and look after them."""

from __future__ import annotations

from dataclasses import asdict
from datetime import timedelta
from pathlib import Path
from typing import Annotated

import typer

from shallowrs.cli.options import DryRunOption, JsonOption, WorkspaceOption, local_folder, open_workspace

ProductArgument = Annotated[str, typer.Argument(help="A product's name for its current version, or NAME@VERSION.")]


def export(
    product: ProductArgument,
    format: Annotated[str, typer.Option("--format", "-f", help="cog, netcdf, csv, xyz, contours, bag or pdf.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", callback=local_folder, help="Where to write.")
    ] = Path(),
    variable: Annotated[list[str] | None, typer.Option(help="Only this variable. Repeatable.")] = None,
    workspace: WorkspaceOption = None,
    interval: Annotated[
        float | None, typer.Option(metavar="METRES", help="Between contours. By default, a chart's usual depths.")
    ] = None,
) -> None:
    """Write a product as GeoTIFF, NetCDF, a table, contours, BAG or a printable map."""
    from shallowrs.cli.terminal import progress, say
    from shallowrs.export import formats
    from shallowrs.pipelines.steps import run_step

    home = open_workspace(workspace)
    with progress():
        written = run_step(
            "Export", lambda: formats.export(home, product, format.lower(), variable or (), output, interval)
        )
    for path in written:
        say(path)


def stac(
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", callback=local_folder, help="By default WORKSPACE/stac."),
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Write a static STAC catalogue of the published products.

    The one in the workspace then keeps itself current."""
    from shallowrs.cli.terminal import say
    from shallowrs.export.stac import write_stac

    home = open_workspace(workspace)
    say(write_stac(home, output or home.root / "stac"))


def verify(
    products: Annotated[list[str] | None, typer.Argument(help="Names or NAME@VERSIONs. By default, all.")] = None,
    workspace: WorkspaceOption = None,
    json: JsonOption = False,
) -> None:
    """Check stored versions against their checksums.

    Exit 1 if any is damaged."""
    from shallowrs.catalog import upkeep
    from shallowrs.cli.terminal import progress, say, say_json
    from shallowrs.pipelines.steps import run_step
    from shallowrs.store.checksums import in_brief

    home = open_workspace(workspace)
    with progress():
        checked = run_step("Read every file", lambda: dict(upkeep.verify(home, products or [])))
    damaged = {key: damage for key, damage in checked.items() if damage}
    if json:
        say_json({"checked": len(checked), "damaged": damaged})
    else:
        for key, damage in damaged.items():
            say("damaged", f"{key}: {in_brief(damage)}")
        advice = " Run a damaged one's spec again, which replaces it, or restore it from a backup." * bool(damaged)
        say(f"{len(checked) - len(damaged)} of {len(checked)} versions are whole.{advice}")
    raise typer.Exit(1 if damaged else 0)


def withdraw(
    product: ProductArgument,
    reason: Annotated[str, typer.Option(help="Why, for the dashboard and `catalog show`.")] = "No reason was given.",
    undo: Annotated[bool, typer.Option("--undo", help="Put a withdrawn version back.")] = False,
    dry_run: DryRunOption = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Take a version out of the catalogue.

    The one before it is current again. Its files are kept."""
    from shallowrs.catalog import upkeep
    from shallowrs.cli.terminal import say
    from shallowrs.export.stac import keep_stac_current

    home = open_workspace(workspace)
    done = upkeep.withdraw(home, product, reason, undo=undo, dry_run=dry_run)
    if not dry_run:
        keep_stac_current(home)
    verb = ("Would put back" if undo else "Would withdraw") if dry_run else ("Put back" if undo else "Withdrew")
    say(f"{verb} {done.key}. Current version: {done.current or 'none'}.")
    if done.used_by and not undo:
        say(f"Made from it, and still published: {', '.join(done.used_by)}")


def prune(
    keep: Annotated[
        int, typer.Option(min=1, help="Published versions to keep of each product, the current included.")
    ] = 2,
    older_than: Annotated[
        float, typer.Option(min=0, max=36500, metavar="DAYS", help="Keep all younger versions.")
    ] = 30,
    dry_run: DryRunOption = False,
    workspace: WorkspaceOption = None,
    json: JsonOption = False,
) -> None:
    """Delete old versions and what else nothing uses.

    That is what killed runs left behind, and scenes that a search fetched. Whatever a kept version was made from is
    kept too."""
    from shallowrs.catalog import upkeep
    from shallowrs.catalog.stac.pruning import prune_windows
    from shallowrs.cli.terminal import say, say_json, say_table

    home, age = open_workspace(workspace), timedelta(days=older_than)
    pruned = upkeep.prune(home, keep=keep, older_than=age, dry_run=dry_run)
    pruned += prune_windows(home, {item.what for item in pruned}, older_than=age, dry_run=dry_run)
    if json:
        say_json([asdict(item) for item in pruned])
        return
    if pruned:
        say_table((), [(item.what, item.why) for item in pruned])
    say(f"{'Would free' if dry_run else 'Freed'} {sum(item.bytes for item in pruned) / 1e6:,.1f} MB.")
