"""Commands about plugins: list and check."""

import click

from . import options


@click.command("list")
@options.plugins
@options.output_format("table", "json")
def list_(plugins: tuple[str, ...], form: str) -> int:
    """Show the selectors, DGPs and metrics, with their parameters."""
    from ..console import note
    from ..formatting import json_text
    from ..listing import catalogue, catalogue_text
    from ..registry import Registry

    registry = Registry(plugins)
    found = catalogue(registry)
    click.echo(json_text(found) if form == "json" else catalogue_text(found))
    for problem in registry.problems:
        note(f"warning: {problem}")
    return 0


@click.command()
@click.argument("names", nargs=-1, required=True)
@options.plugins
def check(names: tuple[str, ...], plugins: tuple[str, ...]) -> int:
    """Test selectors or DGPs, or all, against the contract."""
    import threadpoolctl

    from ..checks import check_entry, entries_named
    from ..console import note
    from ..formatting import wrap
    from ..registry import Registry

    registry, failed = Registry(plugins), False
    try:
        entries = [entry for text in names for name in text.split(",") for entry in entries_named(name, registry)]
    finally:
        for problem in registry.problems:
            note(f"warning: {problem}")
    threadpoolctl.threadpool_limits(1)
    for entry in entries:
        click.echo(f"{entry.kind} {entry.label}")
        for name, status, explanation in check_entry(entry):
            click.echo(wrap(f"  {status:9}{name}" + (f": {explanation}" if explanation else ""), " " * 11))
            failed |= status == "FAILED"
    return int(failed)


COMMANDS = (list_, check)
