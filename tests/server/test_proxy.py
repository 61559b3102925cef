"""The nginx block of the manual, in a real nginx."""

import re
import shutil
import socket
import subprocess
from pathlib import Path
from urllib.parse import urljoin

import pytest

from tests.conftest import skip_outside_ci
from tests.server.runs import new_session, ok, refusal, sweep
from tests.servers import PASSWORD, Server, ThreadServer, add_team, events, eventually, free_port

MANUAL = Path(__file__).parents[2] / "docs" / "team.md"
CONFIGURATION = """
daemon off; master_process off; pid nginx.pid; error_log stderr;
events {{}}
http {{
    access_log access.log;
    client_body_temp_path body; proxy_temp_path proxy; fastcgi_temp_path a; uwsgi_temp_path b; scgi_temp_path c;
    server {{ listen 127.0.0.1:{port}; {location} }}
}}
"""


class Nginx(Server):
    def __init__(self, folder, behind):
        super().__init__()
        self.folder, self.port = folder, free_port()
        location = re.search(r"```nginx\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)[1]
        configuration = CONFIGURATION.format(port=self.port, location=location.replace(":8000", f":{behind.port}"))
        (folder / "nginx.conf").write_text(configuration, encoding="utf-8")

    def start(self):
        program = shutil.which("nginx") or shutil.which("/usr/sbin/nginx") or skip_outside_ci("nginx is not installed")
        self.process = subprocess.Popen([program, "-p", self.folder, "-c", "nginx.conf", "-e", "stderr"])

        def listening():
            assert self.process.poll() is None
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", self.port)) == 0

        eventually(listening)

    def stop(self):
        self.process.terminate()
        self.process.wait()


@pytest.fixture
def proxy(sqlite_url, tmp_path):
    with ThreadServer(sqlite_url, team=True, root_path="/lab") as server, Nginx(tmp_path, server) as nginx:
        add_team(server)
        yield nginx


def test_login_samples_links_and_events_work_under_a_prefix(proxy):
    site, api = proxy.client(prefix="/lab"), proxy.client(prefix="/lab/api/v1")
    login = site.post("/ui/login", json={"name": "owner", "password": PASSWORD}, headers={"Origin": proxy.url})
    assert "Path=/lab" in login.headers["set-cookie"]
    api.cookies = site.cookies
    path = new_session(api)
    refusal(api.delete(path, headers={"Origin": "http://elsewhere.example"}), 403)
    with api.stream("GET", path + "/events") as reply:
        stream = events(reply)
        assert next(stream)[1]["revision"] == 0
        advice = ok(api.post(path + "/samples", json=sweep(1)[0]))
        assert next(stream) == ("advice", advice)
    assert ok(api.post(path + "/links"))["url"].startswith(f"{proxy.url}/lab{path}#link=")
    assert "/lab/api/v1/sessions" in (proxy.folder / "access.log").read_text(encoding="utf-8")


@pytest.mark.parametrize("page", ["/", "/sessions/any", "/docs"])
def test_a_page_finds_its_files_under_a_prefix(proxy, page):
    site = proxy.client(prefix="/lab")
    reply = site.get(page)
    addresses = re.findall(r"""(?:src=|href=|url: )["']([^"'#]+)""", reply.text)
    assert addresses
    for address in addresses:
        assert site.get(urljoin(str(reply.url), address)).is_success, address
    assert ok(site.get("/openapi.json"))["servers"] == [{"url": "/lab"}]
