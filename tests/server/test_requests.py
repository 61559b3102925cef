"""Crude clients are understood; bad input and foreign pages are refused."""

import json
import re
import socket

import pytest

from nextsample.server.routing import MAX_JSON_BYTES
from nextsample.server.uploads import MAX_SAMPLES_BYTES
from tests.server.runs import all_items, new_session, ok, refusal
from tests.servers import DECAY, ThreadServer

SAMPLE = '{"t": 1.5, "y": 2e+3}'


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    with ThreadServer(str(tmp_path_factory.mktemp("requests") / "db.sqlite")) as running:
        yield running


@pytest.mark.parametrize(
    "body",
    [
        {"content": SAMPLE},
        {"content": SAMPLE, "headers": {"Content-Type": "application/x-www-form-urlencoded"}},
        {"content": SAMPLE.encode("utf-8-sig"), "headers": {"Content-Type": "text/plain"}},
        {"content": SAMPLE.encode("utf-16")},
        {"content": '{"t": "1.5", "y": "2000"}'},
        {"content": "t=1.5&y=2E+3&sigma=\r\n", "headers": {"Content-Type": "application/json"}},
        {"data": {"t": "1.5", "y": "2e+3", "meta": '{"a": 1}'}},
        {"files": {"t": (None, "1.5"), "y": (None, "2e+3")}},
    ],
)
def test_a_sample_is_read_however_it_is_sent(local, body):
    api = local.client()
    path = new_session(api) + "/samples"
    ok(api.post(path, **body))
    assert [(item["t"], item["y"], item["sigma"]) for item in all_items(api, path)] == [(1.5, 2000, None)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_settings_are_read_under_any_content_type(local, encoding):
    body = json.dumps(DECAY | {"y_unit": "µV"}, ensure_ascii=False).encode(encoding)
    created = local.client().post("/sessions", content=body, headers={"Content-Type": "text/plain"})
    assert ok(created)["settings"]["y_unit"] == "µV"


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ('{"t": 1, "y": NaN}', 422, "y: .*finite"),
        ('[{"t": 1, "y": 1}, {"t": 1e999, "y": 1}]', 422, "1.t: .*finite"),
        ('{"t": 1, "y": 1, "sigma": 0}', 422, "sigma: .*greater than 0"),
        ('[{"t": 1, "y": 1, "sigma": 1}, {"t": 1, "y": 1}]', 422, "sigma"),
        ('{"t": 1, "y": 1, "sigm": 1}', 422, "unknown field 'sigm'; did you mean sigma"),
        ('{"t": 1}', 422, "y: is required"),
        ('{"t": true, "y": 1}', 422, "t: must be a number"),
        ('{"t": [1, 2], "y": [1, 2]}', 422, "a list of such objects"),
        ("[]", 422, "lists 0 samples"),
        ("3", 422, "not one sample"),
        ("t=1,5&y=2", 422, "t: .*number"),
        ("t=1&y=2&t=3", 422, "twice"),
        ('{"t": 1, "y": 1, "measured_at": "noon"}', 422, "measured_at"),
        ('{"t": 1, "y": 1, "meta": {"a": NaN}}', 422, "meta: .*finite"),
        ('{"t": 1, "y": 1, "meta": {"a": "\\ud800"}}', 422, "meta: .*Unicode"),
        ('{"t": 1, "y": 1, "\\ud800": 1}', 422, "unknown field"),
        pytest.param('{"t": 1, "y": 1, "meta": {"a": "%s"}}' % ("x" * 2000), 422, "meta: .*2000", id="long meta"),
        ('{"t": 1, "y": 1, "meta": {"a": [[[[[[[[1]]]]]]]]}}', 422, "meta: .*nested"),
        ('{"t": 1, "y": 1,5}', 400, "line 1, column 17"),
        ("", 400, "empty"),
        pytest.param("[" * 20_000, 400, "nested", id="deep"),
        pytest.param('{"t": 1, "y": %s}' % ("1" * 5000), 400, "digits", id="many digits"),
    ],
)
def test_a_bad_sample_is_named_and_nothing_is_stored(local, body, status, words):
    api = local.client()
    path = new_session(api)
    assert re.search(words, refusal(api.post(path + "/samples", content=body), status))
    assert ok(api.get(path))["advice"]["revision"] == 0


@pytest.mark.parametrize(
    ("query", "word"),
    [
        ("count=0", "count"),
        ("count=1001", "count"),
        ("pending=1,x", "pending"),
        ("pending=nan", "pending"),
        ("cuont=2", "did you mean count"),
    ],
)
def test_a_bad_query_stores_nothing(local, query, word):
    api = local.client()
    path = new_session(api)
    assert word in refusal(api.post(f"{path}/samples?{query}", content=SAMPLE), 422)
    assert ok(api.get(path))["samples"] == 0


@pytest.mark.parametrize(
    ("body", "status", "word"),
    [
        ('{"model": "exponential", "time": {"min": 2, "max": 1}}', 422, "time: max"),
        ('{"model": "exponential", "time": {"min": 0, "max": 1}, "prior": {}}', 422, "priors"),
        ('{"model": "exponential", "time": {"min": 0, "max": 1}, "cost": {}}', 422, "^cost: "),
        ('{"model": "exponential"', 400, "not valid JSON"),
        ("", 422, "body"),
        pytest.param("[" * 100_000, 400, "nested", id="deep"),
    ],
)
def test_bad_settings_are_named(local, body, status, word):
    assert re.search(word, refusal(local.client().post("/sessions", content=body), status))


def test_an_oversized_body_is_refused_before_it_is_sent(local):
    path = new_session(local.client())
    with socket.create_connection(("127.0.0.1", local.port), timeout=60) as connection:
        head = f"POST /api/v1{path}/samples HTTP/1.1\r\nHost: localhost\r\nContent-Length: {MAX_SAMPLES_BYTES + 1}"
        connection.sendall(f"{head}\r\n\r\n".encode())
        assert connection.recv(1000).startswith(b"HTTP/1.1 413")


def test_an_oversized_body_of_unstated_length_is_refused(local):
    chunks = (b" " * 1000 for _ in range(MAX_JSON_BYTES // 1000 + 1))
    assert "1,000,000 bytes" in refusal(local.client().post("/sessions", content=chunks), 413)


def test_wrong_paths_and_methods_get_problem_documents(local):
    api = local.client()
    assert "/docs" in refusal(api.get("/sesions"), 404)
    refusal(api.post("/sessions/", json=DECAY), 404)
    refusal(api.get("/sessions/unknown/next"), 404)
    refusal(api.get("/sessions/%00"), 400)
    assert "PUT" in refusal(api.put("/sessions"), 405)
    assert "PATCH" in refusal(api.post("/sessions", headers={"X-HTTP-Method-Override": "GET"}), 400)
    assert "--team" in refusal(api.get("/users"), 403)


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "elsewhere.example"},
        {"Host": "127.0.0.1.elsewhere.example"},
        {"Host": "elsewhere.example", "Origin": "http://elsewhere.example"},
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Mode": "no-cors"},
    ],
)
def test_a_foreign_page_can_neither_write_nor_read(local, headers):
    api = local.client()
    refusal(api.post("/sessions", json=DECAY | {"name": "foreign"}, headers=headers), 403)
    refusal(api.get("/sessions", headers=headers), 403)
    assert all_items(api, "/sessions", q="foreign") == []


def test_its_own_pages_and_links_to_them_are_served(local):
    api = local.client()
    for host in ("localhost:9", "[::1]:9", "127.0.0.1"):
        ok(api.post("/sessions", json=DECAY, headers={"Host": host, "Origin": f"http://{host}"}))
    ok(api.get("/health", headers={"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"}))


def test_the_api_page_needs_no_other_host(local):
    site = local.client(prefix="")
    addresses = re.findall(r"""(?:src=|href=|url: )["']([^"']+)""", site.get("/docs").text)
    assert len(addresses) >= 3
    assert all(address.startswith("/") and site.get(address).is_success for address in addresses)
    document = ok(site.get("/openapi.json"))
    assert all(path.startswith("/api/v1/") for path in document["paths"])
    example = document["components"]["schemas"]["Settings"]["examples"][0]
    created = ok(site.post("/api/v1/sessions", json=example))
    body = document["paths"]["/api/v1/sessions/{id}/samples"]["post"]["requestBody"]["content"]["application/json"]
    ok(site.post(f"/api/v1/sessions/{created['id']}/samples", json=body["example"]))


def test_the_models_are_listed(local):
    catalogue = ok(local.client().get("/models"))
    assert "exponential" in [kind["name"] for kind in catalogue["kinds"]]
    assert "t1" in [preset["name"] for preset in catalogue["presets"]]
