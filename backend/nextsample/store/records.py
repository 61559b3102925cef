"""What goes into the store and what comes out."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, Self

from nextsample.arrays import Array
from nextsample.settings import Settings

MAX_SAMPLES = 2_000_000

Role = Literal["viewer", "editor", "owner"]
ROLES: tuple[Role, ...] = ("viewer", "editor", "owner")


@dataclass(frozen=True)
class Batch:
    """Samples that are stored together. `sigma` is NaN where a sample has none."""

    t: Array
    y: Array
    sigma: Array
    measured_at: list[str | None] | None = None
    meta: list[str | None] | None = None

    def __len__(self) -> int:
        return len(self.t)

    def rows(self, first: int, at: float, by: str | None) -> Iterator["SampleRow"]:
        """The samples with ids from `first` on, made as they are stored, so that they are never all in memory."""
        absent = [None] * len(self)
        numbers = (map(float, column) for column in (self.t, self.y, self.sigma))
        columns = zip(*numbers, self.measured_at or absent, self.meta or absent, strict=True)
        for id, (t, y, sigma, measured_at, meta) in enumerate(columns, first):
            yield SampleRow(id, t, y, sigma if sigma > 0 else None, False, measured_at, meta, at, by)


class SampleRow(NamedTuple):
    id: int
    t: float
    y: float
    sigma: float | None
    excluded: bool
    measured_at: str | None
    """ISO 8601."""
    meta: str | None
    """JSON."""
    received_at: float
    by: str | None


class RevisionRow(NamedTuple):
    revision: int
    at: float
    by: str | None
    change: str
    detail: str
    """JSON."""
    advice: str
    """JSON."""


@dataclass(frozen=True)
class Setup:
    """A session's settings, and what the model makes of them."""

    settings_json: str
    priors_json: str
    formula: str

    @cached_property
    def settings(self) -> Settings:
        return Settings.model_validate_json(self.settings_json)


@dataclass(frozen=True)
class SessionRow(Setup):
    number: int
    id: str
    revision: int
    basis: int
    samples: int
    series: str | None
    owner: str | None
    team_role: str | None
    created_at: float
    updated_at: float
    deleted_at: float | None
    claimed_until: float
    member_role: str | None
    """The role given by name to the user for whom the row was read."""


class Retry(NamedTuple):
    """An idempotency key, and a digest of the request that came with it."""

    key: str
    fingerprint: str

    @classmethod
    def of(cls, key: str | None, *request: bytes) -> Self | None:
        if key is None:
            return None
        digest = hashlib.sha256()
        for part in request:
            digest.update(len(part).to_bytes(8))
            digest.update(part)
        return cls(key, digest.hexdigest()[:32])


class Caller(NamedTuple):
    """Who is asking. Without team mode that is an admin with no name."""

    name: str | None
    admin: bool
    confined_to: str | None = None
    """The one session that their token is for."""
    links: frozenset[str] = frozenset()
    """The sessions for which they hold a read-only link."""

    def role(self, session: SessionRow) -> Role | None:
        """The most that they may do in a session, whose row must have been read for them."""
        held = {"viewer"} if session.id in self.links else set()
        if self.confined_to in (None, session.id):
            if self.name:
                held |= {session.member_role or "", session.team_role or ""}
            if self.admin or (self.name and self.name == session.owner):
                held.add("editor" if self.confined_to else "owner")
        return next((role for role in reversed(ROLES) if role in held), None)
