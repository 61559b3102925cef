"""Users and their credentials. No password or secret is stored, only hashes."""

import hashlib
import re
import secrets
import threading
import time
from collections.abc import Sequence
from typing import Literal, NamedTuple

import argon2
from sqlalchemy import ColumnElement, Connection, bindparam, delete, exc, func, insert, literal_column, select, update

from nextsample.errors import InvalidInput, NextsampleError
from nextsample.store.database import Database
from nextsample.store.direct import Prepared
from nextsample.store.tables import credentials, login_attempts, sessions, users

SHORTEST_PASSWORD = 8
LONGEST_PASSWORD = 1000
LOGIN_SECONDS = 30 * 24 * 3600
ATTEMPT_SECONDS = 600
ATTEMPTS_PER_NAME = 10
ATTEMPTS_PER_ADDRESS = 50

Kind = Literal["token", "link", "login"]

_NAME = re.compile(r"\w[\w.@+-]{0,63}")
_HASHER = argon2.PasswordHasher()
# Each hash takes 64 MB, so a crowd of logins must queue.
_HASHING = threading.Semaphore(2)


class TooManyAttempts(NextsampleError):
    pass


class UserRow(NamedTuple):
    name: str
    admin: bool
    disabled: bool
    created_at: float


class CredentialRow(NamedTuple):
    id: str
    name: str
    user: str
    session: str | None
    created_at: float


class Proof(NamedTuple):
    """What a valid secret stands for."""

    kind: Kind
    user: str
    admin: bool
    session: str | None


_USERS = select(*users.c[UserRow._fields]).order_by(users.c.name)
_PROOF = Prepared(
    select(credentials.c.kind, users.c.name, users.c.admin, credentials.c.session)
    .join_from(credentials, users)
    .where(credentials.c.secret_hash == bindparam("hash"), ~users.c.disabled)
    .where((credentials.c.kind != literal_column("'login'")) | (credentials.c.created_at > bindparam("oldest_login")))
)


def _digest(secret: str) -> str:
    """Secrets are long and random, so a fast hash is enough."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _password_hash(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        raise InvalidInput(f"password: has {len(password)} characters; use {SHORTEST_PASSWORD} to {LONGEST_PASSWORD}")
    with _HASHING:
        return _HASHER.hash(password.encode(errors="replace"))


def _matches(stored: str | None, password: str) -> bool:
    with _HASHING:
        if stored is None:
            # As slow as a real check, so that the delay does not tell which names exist.
            _HASHER.hash(password)
            return False
        try:
            return _HASHER.verify(stored, password)
        except argon2.exceptions.VerificationError:
            return False


class Accounts:
    def __init__(self, database: Database) -> None:
        self.database = database

    def users(self) -> list[UserRow]:
        return [UserRow(*row) for row in self.database.read(_USERS)]

    def user(self, name: str) -> UserRow:
        rows = self.database.read(_USERS.where(users.c.name == name.lower())) if _NAME.fullmatch(name) else ()
        if not rows:
            raise InvalidInput(f"user: there is no {name[:64]!r}; check the spelling, or have an admin add them")
        return UserRow(*rows[0])

    def add_user(self, name: str, password: str, admin: bool = False) -> UserRow:
        if not (_NAME.fullmatch(name) and _NAME.fullmatch(name.lower())):
            raise InvalidInput("name: is not usable; use up to 64 letters, digits and . @ + - _, from a letter on")
        user, password_hash = UserRow(name.lower(), admin, False, time.time()), _password_hash(password)
        try:
            with self.database.write() as connection:
                connection.execute(insert(users).values(**user._asdict(), password_hash=password_hash))
                _adopt_sessions(connection)
        except exc.IntegrityError:
            raise InvalidInput(f"name: {user.name} is taken; choose another, or reset that user's password") from None
        return user

    def change_user(
        self, name: str, password: str | None = None, admin: bool | None = None, disabled: bool | None = None
    ) -> UserRow:
        name = self.user(name).name
        password_hash = None if password is None else _password_hash(password)
        given = {"password_hash": password_hash, "admin": admin, "disabled": disabled}
        with self.database.write() as connection:
            admins = select(users.c.name).where(users.c.admin, ~users.c.disabled).with_for_update()
            if (disabled or admin is False) and connection.scalars(admins).all() == [name]:
                raise InvalidInput(f"user: {name} is the last admin; make another admin first")
            if changes := {column: value for column, value in given.items() if value is not None}:
                connection.execute(update(users).where(users.c.name == name).values(changes))
            if password is not None or disabled:
                connection.execute(delete(credentials).where(*_matching("login", user=name)))
            _adopt_sessions(connection)
        return self.user(name)

    def adopt_sessions(self) -> None:
        """Give the sessions that were made without team mode to the first admin."""
        with self.database.write() as connection:
            _adopt_sessions(connection)

    def check_password(self, name: str, password: str, address: str) -> UserRow | None:
        """The user, if the password is theirs. An attempt counts as failed until it succeeds, in every process."""
        # People type their password into the name field, so even the name is kept as a hash.
        attempt = {"name_hash": _digest(name.lower()), "address": address, "at": time.time()}
        same_name, same_address = (login_attempts.c[key] == attempt[key] for key in ("name_hash", "address"))
        counts = select(func.count().filter(same_name), func.count().filter(same_address))
        with self.database.write() as connection:
            if not self.database.file:
                connection.exec_driver_sql("LOCK TABLE login_attempts IN EXCLUSIVE MODE")
            connection.execute(delete(login_attempts).where(login_attempts.c.at < time.time() - ATTEMPT_SECONDS))
            by_name, by_address = connection.execute(counts).one()
            if by_name >= ATTEMPTS_PER_NAME or by_address >= ATTEMPTS_PER_ADDRESS:
                raise TooManyAttempts(f"password: too many failed attempts; wait {ATTEMPT_SECONDS // 60} minutes")
            connection.execute(insert(login_attempts).values(attempt))
        found = self.database.read(select(users.c.password_hash).where(users.c.name == name.lower(), ~users.c.disabled))
        if not _matches(found[0][0] if found else None, password):
            return None
        with self.database.write() as connection:
            connection.execute(delete(login_attempts).where(same_name, same_address))
            expired = credentials.c.created_at < time.time() - LOGIN_SECONDS
            connection.execute(delete(credentials).where(*_matching("login"), expired))
        return self.user(name)

    def issue(self, kind: Kind, user: str, name: str = "", session: str | None = None) -> tuple[CredentialRow, str]:
        """A new credential, and its secret, which cannot be had again."""
        row = CredentialRow(secrets.token_hex(6), name, self.user(user).name, session, time.time())
        secret = f"ns_{secrets.token_urlsafe(32)}"
        values = {"id": row.id, "name": name, "holder": row.user, "session": session, "created_at": row.created_at}
        try:
            with self.database.write() as connection:
                connection.execute(insert(credentials).values(**values, kind=kind, secret_hash=_digest(secret)))
        except exc.IntegrityError:
            raise InvalidInput("session: no such session; give the id from its address") from None
        return row, secret

    def prove(self, secret: str) -> Proof | None:
        rows = self.database.read(_PROOF, {"hash": _digest(secret), "oldest_login": time.time() - LOGIN_SECONDS})
        return next((Proof(kind, user, bool(admin), session) for kind, user, admin, session in rows), None)

    def credentials(self, kind: Kind, user: str | None = None, session: str | None = None) -> list[CredentialRow]:
        columns = credentials.c["id", "name", "holder", "session", "created_at"]
        query = select(*columns).where(*_matching(kind, user, session)).order_by(credentials.c.created_at)
        return [CredentialRow(*row) for row in self.database.read(query)]

    def revoke(self, kind: Kind, id: str, user: str | None = None, session: str | None = None) -> bool:
        with self.database.write() as connection:
            revoked = delete(credentials).where(credentials.c.id == id, *_matching(kind, user, session))
            return connection.execute(revoked).rowcount > 0

    def log_out(self, secret: str) -> None:
        with self.database.write() as connection:
            connection.execute(
                delete(credentials).where(credentials.c.secret_hash == _digest(secret), *_matching("login"))
            )


def _matching(kind: Kind, user: str | None = None, session: str | None = None) -> Sequence[ColumnElement[bool]]:
    wanted = {"kind": kind, "holder": user, "session": session}
    return [credentials.c[column] == value for column, value in wanted.items() if value is not None]


def _adopt_sessions(connection: Connection) -> None:
    admins = select(users.c.name).where(users.c.admin, ~users.c.disabled).order_by(users.c.created_at)
    if first := connection.scalar(admins):
        connection.execute(update(sessions).where(sessions.c.owner.is_(None)).values(owner=first))
