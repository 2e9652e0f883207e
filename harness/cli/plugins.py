"""Commands about plugins: list and check."""

import click

from . import options


@click.command("list")
@options.plugins
@options.output_format("table", "json")
def list_(plugins: tuple[str, ...], form: str) -> int:
    """Show the selectors, DGPs and metrics, with their parameters."""
    from ..discovery.registry import Registry
    from ..output.formatting import json_text
    from ..workflows.listing import catalogue, catalogue_text

    registry = Registry(plugins)
    with registry.reporting_problems():
        found = catalogue(registry)
        click.echo(json_text(found) if form == "json" else catalogue_text(found))
    return 0


@click.command()
@click.argument("names", nargs=-1, required=True)
@options.plugins
def check(names: tuple[str, ...], plugins: tuple[str, ...]) -> int:
    """Test selectors or DGPs, or all, against the contract."""
    import threadpoolctl

    from ..discovery.registry import Registry
    from ..messages import wrap
    from ..workflows.check import check_entry, entries_named

    registry, failed = Registry(plugins), False
    with registry.reporting_problems():
        entries = [entry for text in names for name in text.split(",") for entry in entries_named(name, registry)]
    threadpoolctl.threadpool_limits(1)
    for entry in entries:
        click.echo(f"{entry.kind} {entry.label}")
        for name, status, explanation in check_entry(entry):
            click.echo(wrap(f"  {status:9}{name}" + (f": {explanation}" if explanation else ""), " " * 11))
            failed |= status == "FAILED"
    return int(failed)


COMMANDS = (list_, check)
