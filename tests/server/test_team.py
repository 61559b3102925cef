"""Logins, users, tokens and sharing, on both databases."""

import pytest
from sqlalchemy import select, update

from nextsample.store import accounts, tables
from tests.server.runs import all_items, id_of, new_session, ok, refusal, sweep
from tests.servers import DECAY, PASSWORD, ThreadServer


def log_in(server, name, password=PASSWORD, **options):
    browser = server.client(prefix="")
    return browser, browser.post("/ui/login", json={"name": name, "password": password}, **options)


def test_a_browser_logs_in_and_out(shared_team):
    browser, reply = log_in(shared_team, "Owner")
    cookie = reply.headers["set-cookie"]
    assert "HttpOnly" in cookie and "SameSite=lax" in cookie and "Secure" not in cookie
    assert ok(browser.get("/ui/login")) == {"team": True, "user": {"name": "owner", "admin": False}}
    assert ok(browser.post("/api/v1/sessions", json=DECAY))["owner"] == "owner"
    refusal(browser.post("/api/v1/sessions", json=DECAY, headers={"Origin": "http://elsewhere.example"}), 403)
    ok(browser.delete("/ui/login"))
    assert ok(browser.get("/ui/login"))["user"] is None
    refusal(browser.get("/api/v1/sessions", headers={"Cookie": cookie.partition(";")[0]}), 401)


def test_the_cookie_is_secure_behind_https(shared_team):
    assert "Secure" in log_in(shared_team, "owner", headers={"X-Forwarded-Proto": "https"})[1].headers["set-cookie"]


def test_a_login_expires(shared_team, monkeypatch):
    browser, _ = log_in(shared_team, "owner")
    monkeypatch.setattr(accounts, "LOGIN_SECONDS", 0)
    refusal(browser.get("/api/v1/sessions"), 401)


def test_failed_logins_are_limited_by_name_and_by_address(shared_team, monkeypatch):
    wrong = [refusal(log_in(shared_team, "viewer", "guess")[1], 401) for _ in range(accounts.ATTEMPTS_PER_NAME)]
    _, blocked = log_in(shared_team, "viewer")
    assert "wait" in refusal(blocked, 429) and blocked.headers["Retry-After"]
    ok(log_in(shared_team, "editor")[1])
    assert refusal(log_in(shared_team, "no such name")[1], 401) == wrong[0]
    monkeypatch.setattr(accounts, "ATTEMPTS_PER_ADDRESS", accounts.ATTEMPTS_PER_NAME + 1)
    refusal(log_in(shared_team, "editor")[1], 429)
    with shared_team.service.store.database.write() as connection:
        connection.execute(
            update(tables.login_attempts).values(at=tables.login_attempts.c.at - accounts.ATTEMPT_SECONDS)
        )
    ok(log_in(shared_team, "viewer")[1])


def test_an_admin_adds_resets_and_disables_a_user(shared_team, people):
    admin, new = people["admin"], {"name": "Student", "password": PASSWORD}
    assert ok(admin.post("/users", json=new))["name"] == "student"
    assert "taken" in refusal(admin.post("/users", json=new), 422)
    assert "password" in refusal(admin.post("/users", json={"name": "b", "password": "short"}), 422)
    assert "name" in refusal(admin.post("/users", json=new | {"name": "a/b"}), 422)
    browser, _ = log_in(shared_team, "student")
    instrument = shared_team.client(ok(browser.post("/api/v1/tokens", json={"name": "scope"}))["token"])
    ok(admin.patch("/users/student", json={"password": "another one"}))
    refusal(browser.get("/api/v1/sessions"), 401)
    ok(instrument.get("/sessions"))
    ok(log_in(shared_team, "student", "another one")[1])
    assert ok(admin.patch("/users/student", json={"disabled": True}))["disabled"]
    refusal(instrument.get("/sessions"), 401)
    refusal(log_in(shared_team, "student", "another one")[1], 401)


def test_the_last_admin_stays(people):
    for change in ({"disabled": True}, {"admin": False}):
        assert "last admin" in refusal(people["admin"].patch("/users/admin", json=change), 422)


def test_a_user_changes_only_their_own_password_and_must_know_it(shared_team, people):
    outsider, change = people["outsider"], {"password": "a better one"}
    refusal(outsider.patch("/users/outsider", json={"admin": True, "current_password": PASSWORD}), 403)
    refusal(outsider.patch("/users/owner", json=change | {"current_password": PASSWORD}), 403)
    assert "current_password" in refusal(outsider.patch("/users/outsider", json=change), 422)
    ok(outsider.patch("/users/outsider", json=change | {"current_password": PASSWORD}))
    ok(log_in(shared_team, "outsider", "a better one")[1])


def test_a_token_is_shown_once_and_can_be_revoked(shared_team, people):
    path = new_session(people["owner"])
    refusal(people["outsider"].post("/tokens", json={"name": "a", "session": id_of(path)}), 404)
    issued = ok(people["owner"].post("/tokens", json={"name": "scope", "session": id_of(path)}))
    instrument = shared_team.client(issued.pop("token"))
    assert issued in all_items(people["owner"], "/tokens") and issued in all_items(people["admin"], "/tokens")
    assert issued not in all_items(people["editor"], "/tokens")
    refusal(people["editor"].delete("/tokens/" + issued["id"]), 404)
    ok(instrument.post(path + "/samples", json=sweep(1)))
    ok(people["owner"].delete("/tokens/" + issued["id"]))
    assert instrument.post(path + "/samples", json=sweep(1)).headers["WWW-Authenticate"] == "Bearer"


def test_the_database_holds_no_secret(shared_team, people):
    link = ok(people["owner"].post(new_session(people["owner"]) + "/links"))["token"]
    log_in(shared_team, "a password typed as the name")
    database = shared_team.service.store.database
    dump = repr([[tuple(row) for row in database.read(select(table))] for table in tables.metadata.tables.values()])
    assert "$argon2id$" in dump
    for secret in (PASSWORD, link, "typed as the name", *shared_team.tokens.values()):
        assert secret not in dump


def test_a_link_opens_one_session_until_it_is_revoked(shared_team, people):
    owner, browser = people["owner"], shared_team.client(prefix="")
    path, other = new_session(owner), new_session(owner)
    link = ok(owner.post(path + "/links", json={"name": "referee"}))
    assert link["url"] == f"{shared_team.url}{path}#link={link['token']}"
    refusal(browser.post("/ui/login/link", json={"secret": shared_team.tokens["owner"]}), 401)
    assert ok(browser.post("/ui/login/link", json={"secret": link["token"]})) == {"session": id_of(path)}
    assert ok(browser.get("/api/v1" + path))["role"] == "viewer"
    assert [item["name"] for item in all_items(owner, path + "/links")] == ["referee"]
    refusal(owner.delete(f"{other}/links/{link['id']}"), 404)
    ok(owner.delete(f"{path}/links/{link['id']}"))
    refusal(browser.get("/api/v1" + path), 401)


def test_sharing_is_given_changed_and_taken_back(people):
    owner, editor = people["owner"], people["editor"]
    path = new_session(owner)
    assert "nobody" in refusal(owner.put(path + "/members/nobody", json={"role": "viewer"}), 422)
    assert "role" in refusal(owner.put(path + "/members/editor", json={"role": "owner"}), 422)
    for role in ("viewer", "editor"):
        ok(owner.put(path + "/members/editor", json={"role": role}))
        assert all_items(owner, path + "/members") == [{"user": "editor", "role": role}]
        assert ok(editor.get(path))["role"] == role
    ok(owner.put(path + "/team", json={"role": "viewer"}))
    assert ok(editor.get(path))["role"] == "editor"
    ok(owner.delete(path + "/members/editor"))
    assert ok(editor.get(path))["role"] == "viewer"
    ok(owner.delete(path + "/team"))
    refusal(editor.get(path), 404)


def test_changes_record_who_made_them(people):
    path = new_session(people["owner"], sweep(2))
    ok(people["owner"].put(path + "/members/editor", json={"role": "editor"}))
    ok(people["editor"].post(path + "/samples", json=sweep(1)))
    ok(people["admin"].patch(path + "/samples/1", json={"excluded": True}))
    ok(people["editor"].patch(path, json={"sigma": 1}))
    history = all_items(people["owner"], path + "/history")
    assert [entry["by"] for entry in history] == ["owner", "owner", "editor", "admin", "editor"]
    assert [entry["at"] for entry in history] == sorted(entry["at"] for entry in history)
    samples = all_items(people["owner"], path + "/samples")
    assert [(item["by"], item["received_at"]) for item in samples[1:]] == [(e["by"], e["at"]) for e in history[1:3]]


def test_a_repeat_keeps_the_sharing_and_a_series_hides_what_one_may_not_see(people):
    first = new_session(people["owner"])
    for role in ("viewer", "editor"):
        ok(people["owner"].put(f"{first}/members/{role}", json={"role": role}))
    second = ok(people["editor"].post(first + "/repeat"))
    assert (second["owner"], second["role"]) == ("owner", "editor")
    ok(people["owner"].delete(first + "/members/viewer"))
    assert [run["session"] for run in ok(people["viewer"].get("/series/" + id_of(first)))["runs"]] == [second["id"]]


def test_the_same_key_gives_two_users_two_sessions(people):
    made = [ok(people[name].post("/sessions", json=DECAY, headers={"Idempotency-Key": "1"})) for name in people]
    assert [session["owner"] for session in made] == list(people)


@pytest.mark.parametrize("admins_exist", [True, False])
def test_sessions_from_before_team_mode_go_to_the_first_admin(database_url, admins_exist):
    def add_admins(server):
        for name in ("zeroth", "another"):
            server.service.accounts.add_user(name, PASSWORD, admin=True)

    with ThreadServer(database_url) as alone:
        if admins_exist:
            add_admins(alone)
        path = new_session(alone.client())
    with ThreadServer(database_url, team=True) as team:
        if not admins_exist:
            add_admins(team)
        assert ok(team.client(team.service.accounts.issue("token", "another")[1]).get(path))["owner"] == "zeroth"
