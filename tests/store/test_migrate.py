"""Opening new, older, newer and foreign databases."""

import shutil
import sqlite3
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import inspect, text

from nextsample.errors import NextsampleError
from nextsample.store import migrate, tables
from nextsample.store.accounts import Accounts
from nextsample.store.migrate import open_database

LATER = """
from alembic import op
revision, down_revision = "later", {head!r}
def upgrade():
    op.execute("CREATE TABLE later (id INTEGER)")
    {then}
"""


def version(database):
    return database.read(text(f"SELECT version_num FROM {migrate.VERSION_TABLE}"))[0][0]


def later_release(database, folder, then=""):
    """Our migrations, and one more."""
    migrations = shutil.copytree(migrate.MIGRATIONS, folder / "100% later")
    (migrations / "versions" / "later.py").write_text(LATER.format(head=version(database), then=then), encoding="utf-8")
    return migrations


def test_the_migrations_make_the_schema_that_the_queries_expect(database_url):
    with closing(open_database(database_url)) as database, database.engine.connect() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": migrate.VERSION_TABLE})
        assert compare_metadata(context, tables.metadata) == []


def test_sqlite_is_opened_for_full_durability(tmp_path):
    with closing(open_database(str(tmp_path / "new folder" / "µ?.sqlite"))) as database:
        settings = [database.read(text(f"PRAGMA {name}"))[0][0] for name in ("journal_mode", "synchronous")]
    assert settings == ["wal", 2]
    assert (tmp_path / "new folder" / "µ?.sqlite").exists()


def test_a_backup_is_taken_before_a_migration_and_only_then(sqlite_url, tmp_path):
    open_database(sqlite_url).close()
    with closing(open_database(sqlite_url)) as database:
        Accounts(database).add_user("kept", "a password")
        old = version(database)
        assert not list(tmp_path.glob("*before*"))
        migrate.migrate(database, later_release(database, tmp_path))
        assert version(database) == "later"
    (copy,) = tmp_path.glob("nextsample-before-later-*.sqlite")
    with closing(open_database(str(copy))) as restored:
        assert (version(restored), Accounts(restored).users()[0].name) == (old, "kept")


def test_a_migration_that_fails_leaves_no_trace(database_url, tmp_path):
    with closing(open_database(database_url)) as database:
        old = version(database)
        with pytest.raises(ZeroDivisionError):
            migrate.migrate(database, later_release(database, tmp_path, then="1 / 0"))
        assert version(database) == old
        assert not inspect(database.engine).has_table("later")


def test_a_newer_database_is_refused_untouched(database_url, tmp_path):
    with closing(open_database(database_url)) as database:
        migrate.migrate(database, later_release(database, tmp_path))
    before = database.file and database.file.read_bytes()
    with pytest.raises(NextsampleError, match=r"newer release.*upgrade"):
        open_database(database_url)
    assert (database.file and database.file.read_bytes()) == before
    with closing(database):
        assert version(database) == "later"


def test_other_programs_files_are_refused_untouched(tmp_path):
    with closing(sqlite3.connect(tmp_path / "experiments.db")) as connection:
        connection.execute("CREATE TABLE runs (id INTEGER)")
    (tmp_path / "data.csv").write_text("t,y\n" * 100, encoding="utf-8")
    for name, cause in (("experiments.db", "another program"), ("data.csv", "not a database")):
        before = (tmp_path / name).read_bytes()
        with pytest.raises(NextsampleError, match=cause):
            open_database(str(tmp_path / name))
        assert (tmp_path / name).read_bytes() == before
