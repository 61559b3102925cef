"""Naming a database, and what a transaction promises."""

from contextlib import closing

import pytest
from sqlalchemy import insert, select, text

from nextsample.errors import InvalidInput, NextsampleError
from nextsample.store.database import Database, locate
from nextsample.store.migrate import open_database
from nextsample.store.tables import login_attempts
from tests.servers import free_port


@pytest.mark.parametrize("scheme", ["postgres", "postgresql", "postgresql+psycopg", "postgresql+psycopg2"])
def test_postgres_in_its_usual_spellings(postgres, scheme):
    with closing(Database(postgres.url().replace("postgresql", scheme, 1) + "?sslmode=prefer")) as database:
        assert database.read(select(7))[0][0] == 7


def test_a_carelessly_set_up_postgres_still_gives_text_and_durability(postgres):
    url = postgres.new_database("TEMPLATE template0 ENCODING 'SQL_ASCII'") + "?options=-csynchronous_commit%3Doff"
    with closing(open_database(url)) as database:
        assert tuple(database.read(text("SELECT 'µs', current_setting('synchronous_commit')"))[0]) == ("µs", "on")


def test_sqlite_by_path_by_url_and_by_default(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("platformdirs.user_data_path", lambda name, appauthor: tmp_path)
    names = [None, "nextsample.sqlite", "sqlite:///nextsample.sqlite", f"sqlite:///{tmp_path}/nextsample.sqlite"]
    assert {locate(name).database for name in names} == {str(tmp_path.resolve() / "nextsample.sqlite")}


@pytest.mark.parametrize("given", ["sqlite://", ":memory:", "mysql://a/b", "://", "host=a dbname=b"])
def test_what_cannot_hold_samples_is_refused(given):
    with pytest.raises(InvalidInput, match=r"database: .*postgresql://"):
        locate(given)


def test_a_failure_to_connect_does_not_show_the_password():
    with pytest.raises(NextsampleError, match="cannot open") as refused:
        open_database(f"postgresql://lab:first-secret@127.0.0.1:{free_port()}/lab?password=second-secret")
    assert "secret" not in str(refused.value)


def test_a_transaction_is_stored_whole_or_not_at_all(database_url):
    row = {"name_hash": "a", "address": "b", "at": 0}
    with closing(open_database(database_url)) as database:
        with pytest.raises(ZeroDivisionError), database.write() as connection:
            connection.execute(insert(login_attempts), row)
            assert database.read(select(login_attempts)) == []
            raise ZeroDivisionError
        with database.write() as connection:
            connection.execute(insert(login_attempts), [row, row])
        assert len(database.read(select(login_attempts))) == 2
