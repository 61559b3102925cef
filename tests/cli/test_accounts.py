"""`nextsample user` and `nextsample token`, beside a running server."""

from typer.testing import CliRunner

from nextsample.cli import app
from tests.server.runs import id_of, new_session, ok, refusal
from tests.servers import PASSWORD, ThreadServer


def test_accounts_are_managed_while_the_server_runs(database_url):
    def run(*words, typed=None):
        return CliRunner().invoke(app, words, typed, env={"NEXTSAMPLE_DATABASE": database_url})

    with ThreadServer(database_url, team=True) as server:

        def log_in(password):
            return server.client(prefix="").post("/ui/login", json={"name": "student", "password": password})

        assert run("user", "add", "head", "--admin", typed=f"{PASSWORD}\n{PASSWORD}\n").exit_code == 0
        assert run("user", "add", "student", "--password-stdin", typed=PASSWORD + "\r\n").exit_code == 0
        ok(log_in(PASSWORD))
        run("user", "password", "student", "--password-stdin", typed="a new password")
        refusal(log_in(PASSWORD), 401)

        (token,) = run("token", "add", "student").output.splitlines()
        api = server.client(token)
        path = new_session(api)
        confined = server.client(run("token", "add", "student", "--session", id_of(path)).output.strip())
        assert ok(confined.get(path))["role"] == "editor"
        assert "no such session" in str(run("token", "add", "student", "--session", "none").exception)
        assert "nobody" in str(run("token", "add", "nobody").exception)

        run("user", "disable", "student")
        assert run("user", "list").output == "head\tadmin\nstudent\tdisabled\n"
        refusal(api.get(path), 401)
        run("user", "enable", "student")
        ok(api.get(path))

        listed = run("token", "list").output
        assert token not in listed
        assert run("token", "revoke", listed.split()[0]).exit_code == 0
        refusal(api.get(path), 401)
        ok(confined.get(path))
        assert "no such token" in str(run("token", "revoke", listed.split()[0]).exception)
