"""The ``netadj`` command, which finds its subcommands in the folder ``commands``."""

from __future__ import annotations

import importlib
import pkgutil

import click

from netadj.cli import commands, options
from netadj.version import __version__


@click.group(
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog=options.example("example mgh && netadj batch mgh/netadj.toml"),
)
@click.version_option(__version__, prog_name="netadj")
def main() -> None:
    """Reduce and adjust gravity base networks.

    An input is a file or a folder; its format is recognised from its content. The exit status is 0 for success,
    1 for bad data or an unsolvable network, and 2 for bad usage.
    """


for _module in pkgutil.iter_modules(commands.__path__):
    main.add_command(getattr(importlib.import_module(f"{commands.__name__}.{_module.name}"), _module.name))
