"""`nextsample backup`."""

import pytest
from typer.testing import CliRunner

from nextsample.cli import app
from tests.server.resending import Instrument, measuring
from tests.server.runs import all_items, new_session, ok, sweep
from tests.servers import ThreadServer


def backup(target, database):
    return CliRunner().invoke(app, ["backup", str(target), "--database", database])


def test_a_copy_taken_during_a_run_is_whole_and_can_be_served(server, tmp_path):
    (tmp_path / "copies").mkdir()
    instrument = Instrument(server.client(), new_session(server.client()), "a")
    with measuring([instrument]) as progress:
        progress()
        acknowledged = len(instrument.acknowledged)
        printed = backup(tmp_path / "copies", server.database_url).output.strip()
        progress()
    assert [str(file) for file in (tmp_path / "copies").iterdir()] == [printed]
    with ThreadServer(printed) as restored:
        api = restored.client()
        samples = all_items(api, instrument.path + "/samples")
        assert acknowledged <= len(samples) < len(instrument.acknowledged)
        assert samples == all_items(server.client(), instrument.path + "/samples")[: len(samples)]
        assert ok(api.post(instrument.path + "/samples", json=sweep(1)))["posterior"]["n"] == len(samples) + 1


@pytest.mark.parametrize(
    ("target", "database", "cause"),
    [
        ("nextsample.sqlite", "nextsample.sqlite", "never overwritten"),
        ("copy", "missing.sqlite", "does not exist"),
        ("no/such/folder", "nextsample.sqlite", "could not copy"),
        ("copy", "postgresql://127.0.0.1/unused", "pg_dump"),
    ],
)
def test_a_backup_that_cannot_be_made_says_why(tmp_path, monkeypatch, target, database, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "nextsample.sqlite").touch()
    assert cause in str(backup(target, database).exception)
    assert [file.name for file in tmp_path.iterdir()] == ["nextsample.sqlite"]
