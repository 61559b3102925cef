"""Sessions: finding, binning and sharing them."""

import time
from collections.abc import Iterable
from dataclasses import fields
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Select,
    bindparam,
    delete,
    false,
    insert,
    select,
    true,
)

from nextsample.store.direct import Prepared
from nextsample.store.history import History
from nextsample.store.records import Caller, SessionRow
from nextsample.store.search import matching
from nextsample.store.tables import members, revisions, search, sessions
from nextsample.store.writing import touch

_ROWS = select(*sessions.c[tuple(field.name for field in fields(SessionRow)[:-1])], members.c.role).select_from(
    sessions.outerjoin(members, (members.c.session == sessions.c.id) & (members.c.member == bindparam("user")))
)
_ROW = Prepared(_ROWS.where(sessions.c.id == bindparam("id")))
_WITH_ADVICE = _ROWS.add_columns(
    select(revisions.c.advice)
    .where(revisions.c.session == sessions.c.id, revisions.c.revision == sessions.c.revision)
    .scalar_subquery()
)


class Store(History):
    def session(self, id: str, user: str | None = None) -> SessionRow | None:
        rows = self.database.read(_ROW, {"id": id, "user": user})
        return SessionRow(*rows[0]) if rows else None

    def find(
        self, caller: Caller, text: str, binned: bool, before: int | None, limit: int
    ) -> list[tuple[SessionRow, str]]:
        """The newest sessions that the caller may see, each with its advice."""
        query = _WITH_ADVICE.where(_in_bin_of(caller) if binned else sessions.c.deleted_at.is_(None))
        number = sessions.c.number
        if conditions := list(matching(self.database, text)):
            query, number = query.join(search).where(*conditions), search.c.number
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

    def set_binned(self, id: str, binned: bool) -> None:
        with self.database.write() as connection:
            touch(connection, id, deleted_at=time.time() if binned else None)

    def set_team_role(self, id: str, role: str | None) -> None:
        with self.database.write() as connection:
            touch(connection, id, team_role=role)

    def set_member(self, id: str, user: str, role: str | None) -> None:
        with self.database.write() as connection:
            touch(connection, id)
            connection.execute(delete(members).filter_by(session=id, member=user))
            if role:
                connection.execute(insert(members).values(session=id, member=user, role=role))

    def members(self, id: str) -> dict[str, str]:
        query = select(members.c.member, members.c.role).filter_by(session=id).order_by(members.c.member)
        return {row.member: row.role for row in self.database.read(query)}


def _in_bin_of(caller: Caller) -> ColumnElement[bool]:
    """Only those who could restore a session still see it."""
    if caller.confined_to or not (caller.admin or caller.name):
        return false()
    return sessions.c.deleted_at.is_not(None) & (true() if caller.admin else sessions.c.owner == caller.name)


def _visible_to(caller: Caller) -> ColumnElement[bool]:
    """`Caller.role` as a query."""
    own: ColumnElement[bool] = true() if caller.admin else false()
    if caller.name and not caller.admin:
        own = (sessions.c.owner == caller.name) | sessions.c.team_role.is_not(None) | members.c.role.is_not(None)
    if caller.confined_to:
        own &= sessions.c.id == caller.confined_to
    return own | sessions.c.id.in_(caller.links) if caller.links else own
