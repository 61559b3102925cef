import os
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

SCRIPT = """
import sys, nextsample
from fastapi.testclient import TestClient
from nextsample.server.app import create_app

assert nextsample.__file__.startswith(sys.argv[1])
with TestClient(create_app("sqlite:///lab.sqlite", False), base_url="http://127.0.0.1") as web:
    assert "<script" in web.get("/").text
    assert web.post("/api/v1/sessions", json={"model": "sinusoid", "time": {"min": 0, "max": 1}}).status_code == 201
"""


def test_the_wheel_serves_the_dashboard_and_migrates_from_any_folder(tmp_path):
    (wheel,) = WheelBuilder(str(Path(__file__).parents[1])).build(directory=str(tmp_path), versions=["standard"])
    installed = tmp_path / "installed"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(installed)
    environment = os.environ | {"PYTHONPATH": str(installed)}
    subprocess.run([sys.executable, "-c", SCRIPT, str(installed)], cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "lab.sqlite").exists()
