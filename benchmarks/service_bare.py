"""The baseline: a FastAPI route that commits one row as durably as the service does, and does nothing else.

python -m benchmarks.service_bare PORT DATABASE_URL
"""

import sys
import threading
from contextlib import nullcontext

import uvicorn
from fastapi import FastAPI
from pydantic import BaseModel
from sqlalchemy import Column, Double, Integer, MetaData, Table, create_engine, event, insert

from nextsample.store.database import CONNECTIONS, locate


class Sample(BaseModel):
    t: float
    y: float


def bare_app(url: str) -> FastAPI:
    engine = create_engine(locate(url), pool_size=CONNECTIONS, max_overflow=0)
    sqlite = engine.dialect.name == "sqlite"
    if sqlite:
        pragmas = "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON"
        event.listen(engine, "connect", lambda connection, _: connection.executescript(pragmas))
    # Without it, SQLite's writers would sleep and poll, and the baseline would be easier to beat.
    turn = threading.Lock() if sqlite else nullcontext()
    rows = Table("bare", MetaData(), Column("id", Integer, primary_key=True), Column("t", Double), Column("y", Double))
    rows.create(engine)
    app, add = FastAPI(), insert(rows)

    @app.get("/api/v1/health")
    def health() -> None: ...

    @app.post("/api/v1/bare/samples", status_code=201)
    def post(sample: Sample) -> dict[str, float]:
        with turn, engine.begin() as connection:
            connection.execute(add, {"t": sample.t, "y": sample.y})
        return {"t": sample.t}

    return app


if __name__ == "__main__":
    uvicorn.run(bare_app(sys.argv[2]), port=int(sys.argv[1]), log_level="warning", timeout_keep_alive=600)
