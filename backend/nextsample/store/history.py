"""What happened in a session: its samples, and the advice at each revision. Rows are never deleted."""

from collections.abc import Iterable, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np
from sqlalchemy import Connection, bindparam, func, insert, select

from nextsample.arrays import Array
from nextsample.errors import InvalidInput
from nextsample.store.database import Database
from nextsample.store.records import Retry, RevisionRow, SampleRow
from nextsample.store.tables import revisions, samples

# Few enough for SQLite's limit on variables, and to let other threads run between statements.
ROWS_PER_INSERT = 1000
ROWS_PER_READ = 5000

_SAMPLES = (
    select(*samples.c[1:])
    .where(samples.c.session == bindparam("session"), samples.c.id > bindparam("after"))
    .order_by(samples.c.id)
)
_NUMBERS = _SAMPLES.with_only_columns(*samples.c["t", "y", "sigma", "excluded"]).limit(bindparam("rows"))
_REVISIONS = (
    select(*revisions.c["revision", "at", "author", "change", "detail", "advice"])
    .where(revisions.c.session == bindparam("session"))
    .order_by(revisions.c.revision)
)
_ADVICE = _REVISIONS.with_only_columns(revisions.c.advice).where(revisions.c.revision == bindparam("revision"))
_REPLY = select(revisions.c.fingerprint, func.coalesce(revisions.c.reply, revisions.c.advice)).where(
    revisions.c.session == bindparam("session"), revisions.c.retry_key == bindparam("key")
)
_ADD_REVISION = insert(revisions)


class History:
    def __init__(self, database: Database) -> None:
        self.database = database

    def samples(self, id: str, after: int = 0, limit: int | None = None) -> list[SampleRow]:
        return [SampleRow(*row) for row in self.database.read(_SAMPLES.limit(limit), {"session": id, "after": after})]

    def numbers(self, id: str, after: int, last: int) -> Array:
        """A row (t, y, sigma or NaN, excluded) for each sample in a range of ids."""
        parts = [np.empty((0, 4))]
        for start in range(after, last, ROWS_PER_READ):
            rows = self.database.read(
                _NUMBERS, {"session": id, "after": start, "rows": min(ROWS_PER_READ, last - start)}
            )
            parts.append(np.array([tuple(row) for row in rows], dtype=float))
        return np.concatenate(parts)

    def history(self, id: str, after: int = -1, limit: int | None = None) -> list[RevisionRow]:
        query = _REVISIONS.where(revisions.c.revision > after).limit(limit)
        return [RevisionRow(*row) for row in self.database.read(query, {"session": id})]

    def revisions(self, id: str, numbers: Sequence[int]) -> list[RevisionRow]:
        query = _REVISIONS.where(revisions.c.revision.in_(numbers))
        return [RevisionRow(*row) for row in self.database.read(query, {"session": id})]

    def advice(self, id: str, revision: int) -> str:
        return str(self.database.read(_ADVICE, {"session": id, "revision": revision})[0][0])

    def first_reply(self, id: str, retry: Retry) -> str | None:
        """The reply already given under this key, if there is one."""
        rows = self.database.read(_REPLY, {"session": id, "key": retry.key})
        if rows and rows[0][0] != retry.fingerprint:
            raise InvalidInput("Idempotency-Key: was used before with another request; use a new key for new data")
        return str(rows[0][1]) if rows else None


def add_samples(connection: Connection, id: str, rows: Iterable[SampleRow]) -> None:
    """Insert many rows with each statement. SQLAlchemy's work per row would cost more than the fit."""
    slot = "?" if connection.dialect.name == "sqlite" else "%s"
    row_slots = f"({', '.join([slot] * len(samples.c))})"
    start = f"INSERT INTO samples ({', '.join(samples.c.keys())}) VALUES "
    remaining = iter(rows)
    while run := list(islice(remaining, ROWS_PER_INSERT)):
        values = tuple(chain.from_iterable((id, *row) for row in run))
        connection.exec_driver_sql(start + ", ".join([row_slots] * len(run)), values)


def add_revisions(
    connection: Connection, id: str, rows: Sequence[RevisionRow], retry: Retry | None, reply: str
) -> None:
    """The last of the rows remembers the request that led to it, if that had a key."""
    keys = revisions.c.keys()
    values: list[dict[str, Any]] = [dict(zip(keys, (id, *row, None, None, None), strict=True)) for row in rows]
    if retry:
        kept = None if reply == rows[-1].advice else reply
        values[-1] |= {"retry_key": retry.key, "fingerprint": retry.fingerprint, "reply": kept}
    connection.execute(_ADD_REVISION, values)
