"""Copies of a live SQLite database."""

import os
import sqlite3
import time
from contextlib import closing
from pathlib import Path

from nextsample.errors import InvalidInput, NextsampleError
from nextsample.store.database import Database


def copy(database: Database, target: Path) -> Path:
    """Write one consistent moment of the database to a new file, or to a dated file in a folder."""
    if database.file is None:
        raise InvalidInput("database: only SQLite is copied this way; use pg_dump for Postgres")
    if not database.file.is_file():
        raise InvalidInput(f"database: {database.file} does not exist; name the right one with --database")
    if target.is_dir():
        target /= f"{database.file.stem}-{time.strftime('%Y%m%d-%H%M%S')}.sqlite"
    if target.exists():
        raise InvalidInput(f"target: {target} exists, and is never overwritten; choose another name")
    # Under another name until whole, so that an interrupted copy cannot pass for a backup.
    partial = target.with_name(f"{target.name}.{os.getpid()}.partial")
    try:
        partial.touch(mode=0o600)
        with closing(sqlite3.connect(database.file)) as source, closing(sqlite3.connect(partial)) as duplicate:
            source.backup(duplicate)
            duplicate.execute("PRAGMA journal_mode = DELETE")
        return partial.rename(target)
    except (sqlite3.Error, OSError) as error:
        partial.unlink(missing_ok=True)
        raise NextsampleError(f"target: could not copy to {target} ({error}); check the folder and its space") from None
