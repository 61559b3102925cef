"""Which sessions have changed, in any process that uses the database.

The news travels apart from the writes. A NOTIFY inside each transaction would make Postgres commit them one by one.
"""

import logging
import threading
import time
from collections.abc import Callable

from sqlalchemy import bindparam, select, text

from nextsample.store.database import Database
from nextsample.store.tables import sessions

PERIOD_SECONDS = 0.1
RECONNECT_SECONDS = 1.0
# A session is stamped before its transaction begins, and a large import takes a while to commit.
_RECENT_SECONDS = 120
_CHANNEL = "nextsample"
_RECENT = select(sessions.c.id, sessions.c.updated_at).where(sessions.c.updated_at > bindparam("since"))

log = logging.getLogger(__name__)


class Changes:
    """A thread that calls `tell` with the ids of changed sessions, a few times a second at most."""

    def __init__(self, database: Database, tell: Callable[[set[str]], None], wanted: Callable[[], bool]) -> None:
        self._database, self._tell, self._wanted = database, tell, wanted
        self._unsent: set[str] = set()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="changes", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(RECONNECT_SECONDS)

    def announce(self, id: str) -> None:
        """Call after a commit."""
        self._unsent.add(id)

    def _take_unsent(self) -> set[str]:
        return {self._unsent.pop() for _ in range(len(self._unsent))}

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                self._poll() if self._database.file else self._listen()
            except Exception as error:
                log.warning("Live updates wait for the database (%s).", type(error).__name__)
                self._stopping.wait(RECONNECT_SECONDS)

    def _recent(self) -> set[tuple[str, float]]:
        return {(id, stamp) for id, stamp in self._database.read(_RECENT, {"since": time.time() - _RECENT_SECONDS})}

    def _poll(self) -> None:
        known: set[tuple[str, float]] = set()
        version = None
        with self._database.engine.connect() as connection:
            while not self._stopping.wait(PERIOD_SECONDS):
                changed = self._take_unsent()
                # It changes whenever another connection has committed.
                if self._wanted() and version != (version := connection.scalar(text("PRAGMA data_version"))):
                    before, known = known, self._recent()
                    changed |= {id for id, _ in known - before}
                self._tell(changed)

    def _listen(self) -> None:
        import psycopg

        options = self._database.engine.dialect.create_connect_args(self._database.url)[1]
        with psycopg.connect(**options, autocommit=True) as connection:
            connection.execute(f"LISTEN {_CHANNEL}")
            # Notices that were sent while the connection was down are gone.
            self._tell({id for id, _ in self._recent()})
            while not self._stopping.is_set():
                if unsent := self._take_unsent():
                    connection.execute("SELECT pg_notify(%s, id) FROM unnest(%s::text[]) id", [_CHANNEL, list(unsent)])
                self._tell({notice.payload for notice in connection.notifies(timeout=PERIOD_SECONDS)})
