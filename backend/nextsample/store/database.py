"""Finding a database, connecting to it, and the two kinds of access: one read, or one durable transaction."""

import sqlite3
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import platformdirs
from sqlalchemy import URL, Connection, Executable, create_engine, event, exc, make_url, select

from nextsample.errors import InvalidInput, NextsampleError
from nextsample.store.direct import Prepared, execute

LOCK_WAIT_SECONDS = 5
CONNECTIONS = 12
# A cluster made in the C locale would otherwise answer in bytes, and a cut cable would go unnoticed for hours.
_POSTGRES_DEFAULTS = {"client_encoding": "utf8", "connect_timeout": "5", "keepalives_idle": "30"}
# These say nothing about the request: the database is locked, full, read-only or out of reach.
_OUTAGES = (exc.OperationalError, exc.InterfaceError, exc.InternalError, exc.TimeoutError)


class Unavailable(NextsampleError):
    """The request was sound, and may succeed if sent again."""


def locate(given: str | None) -> URL:
    """The URL that SQLAlchemy needs, from any usual way to name a SQLite file or a Postgres database."""
    if not given:
        given = str(platformdirs.user_data_path("nextsample", appauthor=False) / "nextsample.sqlite")
    remedy = "give a file, sqlite:///file or postgresql://user:password@host/name"
    if "://" not in given and any(word.startswith(("host=", "dbname=")) for word in given.split()):
        raise InvalidInput(f"database: keywords such as host= are not read; {remedy}")
    try:
        url = make_url(given) if "://" in given else URL.create("sqlite", database=given)
    except (exc.ArgumentError, ValueError):
        raise InvalidInput(f"database: not a URL; {remedy}") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg", query={**_POSTGRES_DEFAULTS, **url.query})
    if url.get_backend_name() != "sqlite":
        raise InvalidInput(f"database: {url.get_backend_name()} is not supported; {remedy}")
    if not url.database or url.database == ":memory:":
        raise InvalidInput(f"database: one held in memory would lose every sample; {remedy}")
    return URL.create("sqlite", database=str(Path(url.database).expanduser().resolve()))


def _prepare_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    # macOS needs fullfsync to reach the disk; elsewhere it does nothing.
    for pragma in ("synchronous = FULL", "fullfsync = ON", "foreign_keys = ON", "journal_size_limit = 16000000"):
        connection.execute(f"PRAGMA {pragma}")


def _prepare_postgres(connection: Any, _record: object) -> None:
    connection.execute(f"SET lock_timeout = '{LOCK_WAIT_SECONDS}s'")
    if connection.execute("SHOW synchronous_commit").fetchone() == ("off",):
        connection.execute("SET synchronous_commit = on")
    # A server that vanishes inside a transaction must not keep its session locked.
    connection.execute("SET idle_in_transaction_session_timeout = '120s'")


class Database:
    def __init__(self, given: str | None) -> None:
        self.url = locate(given)
        self.file = Path(self.url.database or "") if self.url.drivername == "sqlite" else None
        # Transactions are begun by hand, so that a read costs one round trip and SQLite locks before it reads.
        self.engine = create_engine(
            self.url,
            isolation_level="AUTOCOMMIT",
            hide_parameters=True,
            pool_size=CONNECTIONS,
            max_overflow=-1 if self.file else 0,
            pool_timeout=2 * LOCK_WAIT_SECONDS,
            pool_use_lifo=True,
            pool_reset_on_return=None,
            connect_args={"timeout": LOCK_WAIT_SECONDS} if self.file else {},
        )
        event.listen(self.engine, "connect", _prepare_sqlite if self.file else _prepare_postgres)
        # SQLite makes a waiting writer sleep and poll. Within one process, a lock hands over at once.
        self._writer = threading.Lock()
        self._kept: list[Connection] = []

    def __str__(self) -> str:
        """Where the data are, with no password."""
        return str(self.file or self.url.set(drivername="postgresql", query={}))

    def close(self) -> None:
        while self._kept:
            self._kept.pop().close()
        self.engine.dispose()

    def ping(self) -> None:
        self.read(select(1))

    def read(self, query: Executable | Prepared, values: Mapping[str, Any] | None = None) -> Sequence[Any]:
        try:
            try:
                return self._fetch(query, values)
            except exc.DBAPIError as error:
                if not error.connection_invalidated:
                    raise
                # Postgres was restarted, and the pool has now dropped all its old connections.
                return self._fetch(query, values)
        except _OUTAGES as error:
            raise _unavailable(error) from error

    def _fetch(self, query: Executable | Prepared, values: Mapping[str, Any] | None) -> Sequence[Any]:
        if isinstance(query, Prepared):
            with self._connect() as connection:
                return list(query.execute(connection, values or {}).fetchall())
        with self.engine.connect() as connection:
            return connection.execute(query, values).all()

    @contextmanager
    def _connect(self) -> Iterator[Connection]:
        """One SQLite connection is kept at hand, since a trip to the pool takes longer than a short statement."""
        try:
            connection = self._kept.pop()
        except IndexError:
            connection = self.engine.connect()
        keep = False
        try:
            yield connection
            keep = bool(self.file) and not self._kept
        finally:
            self._kept.append(connection) if keep else connection.close()

    def write_at_once(self, statement: Prepared, values: Mapping[str, Any]) -> int:
        """One statement as a durable transaction of its own, on Postgres. Returns the number of its rows."""
        try:
            with self._connect() as connection:
                return int(statement.execute(connection, values).rowcount)
        except _OUTAGES as error:
            raise _unavailable(error) from error

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction that is on the disk when the block ends, or else has left no trace."""
        if self.file and not self._writer.acquire(timeout=LOCK_WAIT_SECONDS):
            raise Unavailable("database: is locked by a long write; try again shortly")
        try:
            with self._connect() as connection, connection.begin():
                execute(connection, "BEGIN IMMEDIATE" if self.file else "BEGIN")
                yield connection
        except _OUTAGES as error:
            raise _unavailable(error) from error
        finally:
            if self.file:
                self._writer.release()


def _unavailable(error: Exception) -> Unavailable:
    cause = str(getattr(error, "orig", None) or "all connections are in use").splitlines()[0]
    return Unavailable(f"database: {cause}; try again once it is reachable, unlocked and has free space")
