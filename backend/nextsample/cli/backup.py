"""`nextsample backup`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from nextsample.cli.serve import Database


def backup(
    target: Annotated[Path, typer.Argument(help="A new file, or a folder in which to make a dated one.")],
    database: Database = None,
) -> None:
    """Copy a SQLite database safely, even while a server writes to it."""
    from nextsample.store import backup
    from nextsample.store import database as databases

    with closing(databases.Database(database)) as source:
        typer.echo(backup.copy(source, target))
