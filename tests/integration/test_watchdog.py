import socket

import pytest

from app.foundation.running import systemd
from app.foundation.running.watchdog import START_SECONDS, Watchdog
from tests.support.processes import eventually
from tests.support.systemd import listening

PARTS = ("database", "API", "worker")


@pytest.fixture
def notices(monkeypatch):
    with listening() as notices:
        monkeypatch.setenv("NOTIFY_SOCKET", notices.address)
        yield notices


@pytest.mark.parametrize("silent", PARTS)
def test_one_silent_part_stops_the_pings_and_is_then_found_to_hang(notices, silent):
    watchdog, others = Watchdog(PARTS, hang_seconds=3), set(PARTS) - {silent}
    # A slow start is no hang.
    assert not any(watchdog.turn(others, 1) for _ in range(START_SECONDS - 1))
    assert notices.take() == []
    watchdog.turn(PARTS, 1)
    assert notices.take() == ["READY=1", "STATUS=Serving", "WATCHDOG=1"]
    assert [watchdog.turn(others, 1) for _ in range(3)] == [[], [], [silent]]
    watchdog.note_start(silent)
    assert watchdog.turn(others, 1) == notices.take() == []
    watchdog.turn([silent], 1)
    assert notices.take() == ["WATCHDOG=1"]
    # The whole machine was paused.
    assert watchdog.turn([], 3600) == []


def test_a_long_migration_keeps_asking_for_time(notices, monkeypatch):
    monkeypatch.setattr(systemd, "_EXTEND_EVERY_SECONDS", 0.05)
    with systemd.taking_time("Migrating"):
        assert notices.take()[0] == "STATUS=Migrating"
        assert set(eventually(notices.take)) == {"EXTEND_TIMEOUT_USEC=60000000"}


def test_a_socket_may_be_a_file_and_its_loss_is_only_logged(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NOTIFY_SOCKET", "notify")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as receiver:
        receiver.bind("notify")
        systemd.notify("READY=1")
        assert receiver.recv(100, socket.MSG_DONTWAIT) == b"READY=1"
    systemd.notify("WATCHDOG=1")
    assert "systemd was not reached" in caplog.text
