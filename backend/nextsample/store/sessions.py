"""Sessions: making, finding, changing and sharing them."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    Select,
    bindparam,
    delete,
    exc,
    false,
    func,
    insert,
    literal,
    select,
    true,
    update,
)

from nextsample.settings import Settings
from nextsample.store.history import History, add_revisions, add_samples
from nextsample.store.records import Caller, Retry, RevisionRow, SampleRow, SessionRow, Setup
from nextsample.store.tables import members, revisions, samples, search, sessions

_ROWS = select(*sessions.c[tuple(field.name for field in fields(SessionRow)[:-1])], members.c.role).select_from(
    sessions.outerjoin(members, (members.c.session == sessions.c.id) & (members.c.member == bindparam("user")))
)
_ROW = _ROWS.where(sessions.c.id == bindparam("id"))
_WITH_ADVICE = _ROWS.add_columns(
    select(revisions.c.advice)
    .where(revisions.c.session == sessions.c.id, revisions.c.revision == sessions.c.revision)
    .scalar_subquery()
)
_ADVANCE = update(sessions).where(
    sessions.c.id == bindparam("session"),
    sessions.c.revision == bindparam("previous"),
    sessions.c.claimed_until <= bindparam("claim"),
    sessions.c.deleted_at.is_(None),
)


class Overtaken(Exception):
    """Another process changed the session first. Nothing was stored."""


@dataclass
class Change:
    """Everything that one new revision stores."""

    revision: RevisionRow
    total: int
    """The number of samples afterwards."""
    samples: Iterable[SampleRow] = ()
    excluded: tuple[int, bool] | None = None
    setup: Setup | None = None
    retry: Retry | None = None
    reply: str = ""


class Store(History):
    def session(self, id: str, user: str | None = None) -> SessionRow | None:
        rows = self.database.read(_ROW, {"id": id, "user": user})
        return SessionRow(*rows[0]) if rows else None

    def find(
        self, caller: Caller, words: Sequence[str], binned: bool, before: int | None, limit: int
    ) -> list[tuple[SessionRow, str]]:
        """The newest sessions that the caller may see, each with its advice."""
        query = _WITH_ADVICE.where(sessions.c.deleted_at.is_not(None) if binned else sessions.c.deleted_at.is_(None))
        number = search.c.number if words else sessions.c.number
        if words:
            position = func.instr if self.database.file else func.strpos
            query = query.join(search).where(*(position(search.c.words, word.casefold()) > 0 for word in words))
        if before is not None:
            query = query.where(number < before)
        return self._visible(query.order_by(number.desc()).limit(limit), caller)

    def series(self, id: str, caller: Caller, limit: int) -> list[tuple[SessionRow, str]]:
        """The latest runs of a series, oldest first. A session that was never repeated is a series of one."""
        query = _WITH_ADVICE.where((sessions.c.series == id) | ((sessions.c.id == id) & sessions.c.series.is_(None)))
        query = query.where(sessions.c.deleted_at.is_(None)).order_by(sessions.c.number.desc()).limit(limit)
        return self._visible(query, caller)[::-1]

    def visible_ids(self, caller: Caller, among: Iterable[str] | None = None) -> set[str]:
        query = _ROWS.with_only_columns(sessions.c.id).where(_visible_to(caller))
        query = query if among is None else query.where(sessions.c.id.in_(among))
        return {row.id for row in self.database.read(query, {"user": caller.name})}

    def _visible(self, query: Select[Any], caller: Caller) -> list[tuple[SessionRow, str]]:
        rows = self.database.read(query.where(_visible_to(caller)), {"user": caller.name})
        return [(SessionRow(*row[:-1]), row[-1]) for row in rows]

    def create(
        self,
        session: SessionRow,
        history: Sequence[RevisionRow],
        rows: Iterable[SampleRow],
        retry: Retry | None,
        reply: str,
        repeats: str | None = None,
    ) -> None:
        """Store a whole new session. One that `repeats` another is shared with the same people."""
        values = {column: getattr(session, column) for column in sessions.c.keys()[1:]}
        with self.database.write() as connection:
            try:
                number = connection.scalar(insert(sessions).returning(sessions.c.number), values)
            except exc.IntegrityError:
                raise Overtaken from None
            connection.execute(insert(search), {"number": number, "words": _words(session.id, session.settings)})
            add_samples(connection, session.id, rows)
            add_revisions(connection, session.id, history, retry, reply)
            if repeats:
                shared = select(members.c.member, literal(session.id), members.c.role).filter_by(session=repeats)
                connection.execute(insert(members).from_select(members.c.keys(), shared))
                _touch(connection, repeats, series=session.series)

    def commit(self, id: str, change: Change, claim: float = 0.0) -> None:
        """Store a revision, provided that the one before it is still the latest and nobody else has a claim."""
        revision, now = change.revision.revision, time.time()
        guard = {"session": id, "previous": revision - 1, "claim": max(claim, now)}
        values: dict[str, Any] = {"revision": revision, "samples": change.total, "updated_at": now, "claimed_until": 0}
        if change.setup or change.excluded:
            values["basis"] = revision
        if change.setup:
            values |= {field.name: getattr(change.setup, field.name) for field in fields(Setup)}
        with self.database.write() as connection:
            if not connection.execute(_ADVANCE, guard | values).rowcount:
                raise Overtaken
            add_samples(connection, id, change.samples)
            add_revisions(connection, id, [change.revision], change.retry, change.reply)
            if change.excluded:
                sample, excluded = change.excluded
                connection.execute(update(samples).filter_by(session=id, id=sample).values(excluded=excluded))
            if change.setup:
                number = select(sessions.c.number).filter_by(id=id).scalar_subquery()
                connection.execute(
                    update(search).filter_by(number=number).values(words=_words(id, change.setup.settings))
                )

    def claim(self, id: str, seconds: float) -> float | None:
        """Ask other processes to wait. The next commit ends the claim; so does time, in case this process dies."""
        now = time.time()
        free = update(sessions).where(sessions.c.id == id, sessions.c.claimed_until <= now)
        with self.database.write() as connection:
            return now + seconds if connection.execute(free.values(claimed_until=now + seconds)).rowcount else None

    def release(self, id: str, claim: float) -> None:
        with self.database.write() as connection:
            connection.execute(update(sessions).filter_by(id=id, claimed_until=claim).values(claimed_until=0))

    def set_binned(self, id: str, binned: bool) -> None:
        with self.database.write() as connection:
            _touch(connection, id, deleted_at=time.time() if binned else None)

    def set_team_role(self, id: str, role: str | None) -> None:
        with self.database.write() as connection:
            _touch(connection, id, team_role=role)

    def set_member(self, id: str, user: str, role: str | None) -> None:
        with self.database.write() as connection:
            _touch(connection, id)
            connection.execute(delete(members).filter_by(session=id, member=user))
            if role:
                connection.execute(insert(members).values(session=id, member=user, role=role))

    def members(self, id: str) -> dict[str, str]:
        query = select(members.c.member, members.c.role).filter_by(session=id).order_by(members.c.member)
        return {row.member: row.role for row in self.database.read(query)}


def _touch(connection: Connection, id: str, **values: Any) -> None:
    connection.execute(update(sessions).filter_by(id=id).values(updated_at=time.time(), **values))


def _visible_to(caller: Caller) -> ColumnElement[bool]:
    """`Caller.role` as a query."""
    own: ColumnElement[bool] = true() if caller.admin else false()
    if caller.name and not caller.admin:
        own = (sessions.c.owner == caller.name) | sessions.c.team_role.is_not(None) | members.c.role.is_not(None)
    if caller.confined_to:
        own &= sessions.c.id == caller.confined_to
    return own | sessions.c.id.in_(caller.links) if caller.links else own


def _words(id: str, settings: Settings) -> str:
    texts = [id, settings.name, settings.notes, settings.model.kind, *settings.tags, *settings.labels.values()]
    return " ".join(dict.fromkeys(" ".join(texts).casefold().split()))
