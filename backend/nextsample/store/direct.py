"""Statements that go straight to the driver.

SQLAlchemy's work on each execution costs more than SQLite's own. The few statements that every sample needs are
therefore written with it, compiled once, and run without it.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import chain, islice
from typing import Any

from sqlalchemy import ClauseElement, Connection, Table, exc
from sqlalchemy.dialects import registry

# Few enough for SQLite's limit on variables, and to let other threads run between statements.
ROWS_PER_INSERT = 1000

_DIALECTS = [
    registry.load(name)(paramstyle=style) for name, style in (("sqlite", "named"), ("postgresql.psycopg", "pyformat"))
]


def execute(connection: Connection, sql: str, values: Mapping[str, Any] | Sequence[Any] = ()) -> Any:
    """The driver's cursor. Errors are raised as SQLAlchemy would raise them."""
    driver: Any = connection.connection.driver_connection
    try:
        return driver.execute(sql, values)
    except connection.dialect.loaded_dbapi.Error as error:
        lost = connection.dialect.is_disconnect(error, driver, None)
        if lost:
            connection.invalidate()
            connection.engine.dispose()
        base = connection.dialect.loaded_dbapi.Error
        raise exc.DBAPIError.instance(None, None, error, base, connection_invalidated=lost) from error


class Prepared:
    """Every value must be a named parameter. SQLite gives booleans back as 0 and 1."""

    def __init__(self, statement: ClauseElement) -> None:
        self._sql = {dialect.name: str(statement.compile(dialect=dialect)) for dialect in _DIALECTS}

    def execute(self, connection: Connection, values: Mapping[str, Any]) -> Any:
        return execute(connection, self._sql[connection.dialect.name], values)


def insert_rows(connection: Connection, table: Table, rows: Iterable[tuple[Any, ...]]) -> None:
    """Many to a statement. Each row has a value for every column, in the table's order."""
    remaining = iter(rows)
    start, slots = _insertion(table, "?" if connection.dialect.name == "sqlite" else "%s")
    while run := list(islice(remaining, ROWS_PER_INSERT)):
        execute(connection, start + ",".join([slots] * len(run)), list(chain.from_iterable(run)))


@cache
def _insertion(table: Table, slot: str) -> tuple[str, str]:
    return f"INSERT INTO {table.name} ({','.join(table.c.keys())}) VALUES ", f"({','.join([slot] * len(table.c))})"
