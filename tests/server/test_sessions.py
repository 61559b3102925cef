"""Listing, changing, binning and repeating sessions, on both databases."""

import pytest

from nextsample.store import search
from tests.server.runs import all_items, id_of, lifetime, new_session, ok, refusal, sweep
from tests.servers import DECAY


def assert_same_result(advice, other):
    assert advice["posterior"]["n"] == other["posterior"]["n"]
    for field in ("value", "sd"):
        assert lifetime(advice)[field] == pytest.approx(lifetime(other)[field], rel=1e-6)


def test_a_new_session_shows_its_defaults_and_first_advice(shared):
    created = shared.post("/sessions", json=DECAY | {"tags": "one"})
    session = ok(created)
    assert created.status_code == 201
    assert session["settings"]["tags"] == ["one"]
    assert session["priors"]["lifetime"]["max"] == 500
    assert (session["role"], session["samples"], session["advice"]["posterior"]["status"]) == ("owner", 0, "starting")
    assert ok(shared.get("/sessions/" + session["id"])) == session


def test_creating_with_a_key_makes_one_session(shared):
    key = {"Idempotency-Key": "morning"}
    first = ok(shared.post("/sessions", json=DECAY, headers=key))
    ok(shared.post(f"/sessions/{first['id']}/samples", json=sweep(1), headers=key))
    assert ok(shared.post("/sessions", json=DECAY, headers=key)) == first
    assert "Idempotency-Key" in refusal(shared.post("/sessions", json=DECAY | {"name": "b"}, headers=key), 422)


@pytest.mark.parametrize("rare", [search.RARE_SESSIONS, 0], ids=["looked up", "scanned"])
def test_the_list_is_paged_and_searched(api, monkeypatch, rare):
    monkeypatch.setattr(search, "RARE_SESSIONS", rare)
    paths = [new_session(api, name=f"Qubit {number}", tags=["odd" if number % 2 else "even"]) for number in range(5)]
    special = new_session(api, name="ÜBER 100%", notes="fridge_b was\nwarm", model="gaussian")

    def found(q):
        return ["/sessions/" + session["id"] for session in all_items(api, "/sessions", q=q, limit=2)]

    assert found("") == [special, *paths[::-1]]
    assert found("qUBit  odd") == [paths[3], paths[1]]
    for q in ("über", "%", "_", "WARM gauss", "idge", id_of(special)):
        assert found(q) == [special], q
    assert found("' or 1=1") == found("qubit warm") == []
    ok(api.patch(special, json={"notes": "cold"}))
    assert (found("warm"), found("cold")) == ([], [special])


def test_a_binned_session_comes_back_whole(shared):
    path = new_session(shared, sweep(), name="to-be-binned")
    before = ok(shared.get(path + "/next"))
    assert shared.delete(path).status_code == shared.delete(path).status_code == 204
    assert "restore" in refusal(shared.get(path), 404)
    refusal(shared.post(path + "/samples", json=sweep(1)), 404)
    assert all_items(shared, "/sessions", q="to-be-binned") == []
    assert all_items(shared, "/sessions", q="to-be-binned", deleted=True)[0]["deleted_at"]
    restored = ok(shared.post(path + "/restore"))
    assert (restored["advice"], restored["deleted_at"]) == (before, None)


def test_excluding_agrees_with_a_session_that_never_had_the_sample(shared):
    samples = sweep()
    samples[6]["y"] += 1
    path, without = new_session(shared, samples), new_session(shared, samples[:6] + samples[7:])
    before = ok(shared.get(path + "/next"))
    excluded = ok(shared.patch(path + "/samples/7", json={"excluded": True}))
    assert_same_result(excluded, ok(shared.get(without + "/next")))
    assert [sample["id"] for sample in all_items(shared, path + "/samples") if sample["excluded"]] == [7]
    assert ok(shared.patch(path + "/samples/7", json={"excluded": True})) == excluded
    assert_same_result(ok(shared.patch(path + "/samples/7", json={"excluded": False})), before)
    changes = [(entry["change"], entry["detail"]) for entry in all_items(shared, path + "/history")]
    assert changes[2:] == [("excluded", {"sample": 7}), ("restored", {"sample": 7})]
    for missing in (0, 31, -1):
        assert "1 to 30" in refusal(shared.patch(f"{path}/samples/{missing}", json={"excluded": True}), 404)


def test_an_outlier_is_named_by_its_id_whatever_was_excluded_before_it(shared):
    samples = sweep(60)
    samples[40]["y"] += 1
    advice = ok(shared.patch(new_session(shared, samples) + "/samples/2", json={"excluded": True}))
    assert any(item["code"] == "outlier" and "41" in item["message"] for item in advice["posterior"]["warnings"])


def test_changed_settings_agree_with_a_new_session(shared):
    path, patch = new_session(shared, sweep()), {"sigma": 0.05, "posterior": "asymptotic"}
    changed = ok(shared.patch(path, json=patch))
    assert_same_result(changed["advice"], ok(shared.get(new_session(shared, sweep(), **patch) + "/next")))
    assert all_items(shared, path + "/history")[-1]["detail"]["sigma"] == {"before": None, "after": 0.05}
    assert ok(shared.patch(path, json=patch)) == changed


def test_a_patch_merges(shared):
    priors = {"lifetime": {"min": 0.1, "max": 9}}
    path = new_session(shared, model={"kind": "exponential", "components": 2}, priors=priors, sigma=1, name="kept")

    def patched(**patch):
        return ok(shared.patch(path, json=patch))["settings"]

    assert patched(time={"max": 7})["time"].items() >= {"min": 0, "max": 7}.items()
    assert patched(model={"offset": False})["model"].items() >= {"components": 2, "offset": False}.items()
    assert patched(priors={"lifetime": {"mean": 1, "sd": 0.1}})["priors"]["lifetime"]["min"] is None
    assert patched(priors={"lifetime": None}, sigma=None).items() >= {"priors": {}, "sigma": None}.items()
    final = patched(model={"kind": "gaussian"})
    assert (final["model"]["components"], final["name"]) == (1, "kept")


def test_renaming_keeps_the_advice(shared):
    path = new_session(shared, sweep())
    before = ok(shared.get(path + "/next"))
    renamed = ok(shared.post(path, json={"name": "new"}, headers={"X-HTTP-Method-Override": "PATCH"}))
    assert (renamed["settings"]["name"], renamed["advice"]) == ("new", before | {"revision": 2})
    assert ok(shared.post(path + "/samples", json=sweep(1)))["revision"] == 3


@pytest.mark.parametrize(
    ("patch", "word"),
    [
        ({"time": {"max": -1}}, "max"),
        ({"nmae": None}, "name"),
        ({"model": None}, "model"),
        ({"model": "exponental"}, "exponential"),
        ({"sigma": None}, "sigma"),
        ([1], "body"),
    ],
)
def test_a_refused_patch_changes_nothing(shared, patch, word):
    path = new_session(shared, [{"t": 0, "y": 1}, {"t": 1, "y": 0.5, "sigma": 0.1}], sigma=0.2)
    before = ok(shared.get(path))
    assert word in refusal(shared.patch(path, json=patch), 422)
    assert ok(shared.get(path)) == before


def test_a_series_shows_its_trend_and_flags_a_jump(shared):
    paths = [new_session(shared, sweep(), name="daily", priors={"lifetime": {"min": 1e-4, "max": 200}})]
    for seed, truth in enumerate([1, 1, 0.3, 1], 1):
        run = ok(shared.post(paths[-1] + "/repeat"))
        assert (run["series"], run["samples"], run["settings"]["name"]) == (id_of(paths[0]), 0, "daily")
        paths.append("/sessions/" + run["id"])
        ok(shared.post(paths[-1] + "/samples", json=sweep(lifetime=truth, seed=seed)))
    runs = ok(shared.get("/series/" + ok(shared.get(paths[0]))["series"]))["runs"]
    assert [run["session"] for run in runs] == list(map(id_of, paths))
    assert [run["parameters"]["lifetime"]["value"] for run in runs] == pytest.approx([1, 1, 1, 0.3, 1], rel=0.1)
    assert [run["flagged"] for run in runs] == [False, False, False, True, False]
    assert runs[3]["departures"]["lifetime"] < -10
    # The low run narrowed the range for the one after it, and for no other.
    tops = [ok(shared.get(path))["priors"]["lifetime"]["max"] for path in paths]
    assert tops == pytest.approx([200, 30, 30, 30, 9], rel=0.1)
    assert ok(shared.post(paths[-1] + "/repeat"))["priors"]["lifetime"]["max"] == pytest.approx(30, rel=0.1)


def test_runs_in_different_units_are_not_compared(shared):
    first = new_session(shared, sweep(), time={"min": 0, "max": 5, "unit": "ms"})
    second = "/sessions/" + ok(shared.post(first + "/repeat"))["id"]
    ok(shared.patch(second, json={"time": {"max": 5000, "unit": "us"}, "priors": None}))
    ok(shared.post(second + "/samples", json=[sample | {"t": 1000 * sample["t"]} for sample in sweep()]))
    runs = ok(shared.get("/series/" + id_of(first)))["runs"]
    assert [(run["time_unit"], run["trusted"], run["flagged"]) for run in runs] == [
        ("ms", True, False),
        ("us", True, False),
    ]


def test_a_run_without_a_result_hands_on_the_users_own_priors(shared):
    first = new_session(shared, sweep(), priors={"lifetime": {"min": 1e-4, "max": 200}})
    key = {"Idempotency-Key": "second run"}
    second = ok(shared.post(first + "/repeat", headers=key))
    assert ok(shared.post(first + "/repeat", headers=key)) == second
    assert ok(shared.post(f"/sessions/{second['id']}/repeat"))["priors"] == ok(shared.get(first))["priors"]
    refusal(shared.get("/series/none"), 404)
