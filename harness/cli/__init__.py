"""The command line. Commands import what they need when they run, so that `--help` is instant."""

import gc
import signal
import sys

import click

from ..errors import UsageError
from . import explore, league, plugins, results, runs, tables

BAD_INPUT = 2
INTERRUPTED = 130


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="selection-harness")
def harness() -> None:
    """Compare variable-selection methods on the same draws, with error bars.

    Exit status: 0 all well, 1 a fit failed or a regression was found, 2 bad usage or input.
    """


for command in (
    *runs.COMMANDS,
    *league.COMMANDS,
    *explore.COMMANDS,
    *results.COMMANDS,
    *plugins.COMMANDS,
    *tables.COMMANDS,
):
    harness.add_command(command)


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a cluster's scheduler stops jobs this way
    gc.set_threshold(100_000)  # imports make many objects and no garbage; searching them took a fifth of a start
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", lambda errors: None)(errors="replace")
    try:
        status = harness.main(prog_name="harness", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message(), err=True)
        status = BAD_INPUT
    except (click.ClickException, UsageError) as error:
        message = error.format_message() if isinstance(error, click.ClickException) else str(error)
        click.echo("error: " + " ".join(message.split()), err=True)
        status = BAD_INPUT
    except (click.Abort, KeyboardInterrupt):
        click.echo("Stopped. Finished fits are stored; run the same command again to go on.", err=True)
        status = INTERRUPTED
    gc.freeze()  # and so would a last search
    sys.exit(status or 0)
