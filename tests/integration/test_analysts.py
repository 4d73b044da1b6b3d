import pytest

from tests.support.quakes import LIVELY, MAINSHOCK, quake


@pytest.fixture
def live(world):
    world.publish(MAINSHOCK, *LIVELY, quake("odd", 6.5, 5.2))
    world.poll(7)
    return world


def act(world, action, status=200, **body):
    return world.call(
        "POST", f"/sequences/test.main/{action}", status, "analyst", json={"reason": "checked", **body}
    )


@pytest.mark.parametrize(
    ("action", "body", "state"),
    [
        ("exclude", {"event_id": "odd"}, "active"),
        ("magnitude", {"event_id": "odd", "magnitude": 4.2}, "active"),
        ("magnitude", {"magnitude": 6.4}, "active"),
        ("notes", {"text": "Felt widely."}, "confirmed"),
        ("retract", {}, "retracted"),
    ],
)
def test_an_action_issues_a_revision_survives_polls_and_is_audited(live, action, body, state):
    answer = act(live, action, **body)
    live.publish(quake("odd", 6.5, 5.21))
    live.poll(times=6)
    assert answer["state"] == live.sequence()["state"] == state
    assert [each["revision"] for each in live.revisions()] == [1, 2]
    assert live.revisions()[1]["reason"].endswith("checked")
    assert [note["text"] for note in live.sequence()["notes"]] == [*filter(None, [body.get("text")])]
    (entry,) = live.call("GET", "/admin/audit", params={"subject": "test.main"})["items"]
    assert (entry["actor"].split()[0], entry["details"]["reason"]) == ("analyst", "checked")


def test_each_action_can_be_undone(live):
    before = live.sequence()
    act(live, "exclude", event_id="odd")
    act(live, "include", event_id="odd")
    act(live, "magnitude", magnitude=4)
    act(live, "restore", 409)
    act(live, "magnitude", magnitude=None)
    act(live, "retract")
    assert live.sequence("odd")["state"] == "pending"
    after = act(live, "restore")
    assert (after["state"], after["light"], after["mainshock"]) == ("confirmed", "red", before["mainshock"])


def test_a_mainshock_that_the_feed_deleted_can_be_restored(live):
    del live.events["main"]
    live.poll()
    act(live, "restore")
    live.poll(7.1)
    assert (live.sequence()["state"], live.health()["failures"]) == ("confirmed", 0)


def test_refused_actions_change_nothing(live):
    act(live, "retract", 422, reason=" ")
    act(live, "exclude", 404, event_id="nothing")
    act(live, "exclude", 409, event_id="main")
    act(live, "exclude", 409, event_id="old1")
    assert len(live.revisions()) == 1
