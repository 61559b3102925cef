"""Opening a database: it is checked, backed up and brought to this release's schema."""

import time
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, exc, inspect

from nextsample.errors import NextsampleError
from nextsample.store import backup
from nextsample.store.database import LOCK_WAIT_SECONDS, Database

_PACKAGE = Path(__file__).resolve().parents[1]
# Inside the package in a wheel, at the top level in a checkout.
MIGRATIONS = _PACKAGE / "alembic" if (_PACKAGE / "alembic").is_dir() else _PACKAGE.parents[1] / "alembic"
VERSION_TABLE = "nextsample_version"
_ADVISORY_LOCK = int.from_bytes(b"nextsamp")


def open_database(given: str | None) -> Database:
    database = Database(given)
    try:
        if database.file:
            database.file.parent.mkdir(parents=True, exist_ok=True)
        migrate(database)
        if database.file:
            _use_write_ahead_log(database)
    except (NextsampleError, exc.DBAPIError, OSError) as error:
        database.close()
        raise NextsampleError(f"cannot open {database}: {getattr(error, 'orig', error)}") from None
    return database


def migrate(database: Database, migrations: Path = MIGRATIONS) -> None:
    """Upgrade in one transaction, under a lock, so that servers which start together do it once."""
    config = Config()
    config.set_main_option("script_location", str(migrations).replace("%", "%%"))
    known = [script.revision for script in ScriptDirectory.from_config(config).walk_revisions()]
    with database.write() as connection:
        if not database.file:
            connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_ADVISORY_LOCK})")
        version = _version(connection)
        if version == known[0]:
            return
        if version is None and database.file and inspect(connection).get_table_names():
            raise NextsampleError("it belongs to another program, and was left untouched; name another file")
        if version is not None and version not in known:
            raise NextsampleError("a newer release wrote it, and it was left untouched; upgrade nextsample")
        if version is not None and database.file:
            name = f"{database.file.stem}-before-{known[0]}-{time.strftime('%Y%m%d-%H%M%S')}.sqlite"
            backup.copy(database, database.file.with_name(name))
        config.attributes["connection"] = connection
        command.upgrade(config, "head")


def _version(connection: Connection) -> str | None:
    return MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE}).get_current_revision()


def _use_write_ahead_log(database: Database) -> None:
    # This one statement fails at once, instead of waiting, while another server is starting on the same file.
    deadline = time.monotonic() + LOCK_WAIT_SECONDS
    while True:
        try:
            with database.engine.connect() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
            return
        except exc.OperationalError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.02)
