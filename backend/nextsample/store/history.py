"""What happened in a session: its samples, and the advice at each revision. Rows are never deleted."""

from collections.abc import Sequence

import numpy as np
from sqlalchemy import bindparam, func, select

from nextsample.arrays import Array
from nextsample.errors import InvalidInput
from nextsample.store.database import Database
from nextsample.store.direct import Prepared
from nextsample.store.records import Retry, RevisionRow, SampleRow
from nextsample.store.tables import revisions, samples, sessions

ROWS_PER_READ = 5000

_SAMPLES = (
    select(*samples.c[1:])
    .where(samples.c.session == bindparam("session"), samples.c.id > bindparam("after"))
    .order_by(samples.c.id)
)
# Rows beyond it belong to an import that is not finished.
_COUNT = select(sessions.c.samples).where(sessions.c.id == bindparam("session")).scalar_subquery()
_NUMBERS = Prepared(
    _SAMPLES.with_only_columns(*samples.c["t", "y", "sigma", "excluded"]).where(samples.c.id <= bindparam("last"))
)
_REVISIONS = (
    select(*revisions.c["revision", "at", "author", "change", "detail", "advice"])
    .where(revisions.c.session == bindparam("session"))
    .order_by(revisions.c.revision)
)
_ADVICE = Prepared(
    _REVISIONS.with_only_columns(revisions.c.advice).where(revisions.c.revision == bindparam("revision"))
)
_REPLY = Prepared(
    select(revisions.c.fingerprint, func.coalesce(revisions.c.reply, revisions.c.advice)).where(
        revisions.c.session == bindparam("session"), revisions.c.retry_key == bindparam("key")
    )
)


class History:
    def __init__(self, database: Database) -> None:
        self.database = database

    def samples(self, id: str, after: int = 0, limit: int | None = None) -> list[SampleRow]:
        query = _SAMPLES.where(samples.c.id <= _COUNT).limit(limit)
        return [SampleRow(*row) for row in self.database.read(query, {"session": id, "after": after})]

    def numbers(self, id: str, after: int, last: int) -> Array:
        """A row (t, y, sigma or NaN, excluded) for each sample in a range of ids."""
        parts = [np.empty((0, 4))]
        for start in range(after, last, ROWS_PER_READ):
            part = {"session": id, "after": start, "last": min(start + ROWS_PER_READ, last)}
            parts.append(np.array(self.database.read(_NUMBERS, part), dtype=float))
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
