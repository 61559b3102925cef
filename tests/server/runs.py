"""Short ways for a test to act as an instrument."""

import numpy as np

from tests.servers import DECAY


def decay(t, lifetime=1.0):
    return 2 * np.exp(-np.asarray(t) / lifetime) + 0.5


def sweep(n=30, lifetime=1.0, seed=0):
    t = np.linspace(0, 5, n)
    y = decay(t, lifetime) + 0.02 * np.random.default_rng(seed).standard_normal(n)
    return [{"t": a, "y": b} for a, b in zip(t.tolist(), y.tolist(), strict=True)]


def ok(reply):
    assert reply.is_success, reply.text
    return reply.json() if reply.content else None


def refusal(reply, status):
    """The detail of a problem document."""
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    assert reply.json()["status"] == status
    return reply.json()["detail"]


def new_session(api, samples=(), **settings):
    """The path of a new session."""
    path = "/sessions/" + ok(api.post("/sessions", json=DECAY | settings))["id"]
    if samples:
        ok(api.post(path + "/samples", json=samples))
    return path


def id_of(path):
    return path.removeprefix("/sessions/")


def all_items(api, path, **query):
    page = ok(api.get(path, params=query))
    items = page["items"]
    while page["next"]:
        page = ok(api.get(path, params=query | {"cursor": page["next"]}))
        items += page["items"]
    return items


def lifetime(advice):
    return advice["posterior"]["parameters"]["lifetime"]


def closed_loop(api, path, steps, between=lambda: None):
    """Measure where told to, and return each reply."""
    rng, replies = np.random.default_rng(1), [ok(api.get(path + "/next"))]
    for _ in range(steps):
        between()
        t = replies[-1]["t"]
        replies.append(ok(api.post(path + "/samples", json={"t": t, "y": float(decay(t) + 0.02 * rng.normal())})))
    return replies
