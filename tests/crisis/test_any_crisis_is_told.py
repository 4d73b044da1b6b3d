"""Simulated crises at a border and in an old window. Each person's last message must agree with the page."""

import html
import os
import random
import re
from collections import Counter

import pytest

from aftlight.basics.times import parse_iso
from aftlight.live.summary import percent
from tests.support.quakes import LONG_ERA, murmur, quake

# Degrees north and east: in an old window, beside it, near the border, and over the border.
SITES = [(0.3, 0.0), (-0.9, -0.8), (-0.9, -0.6), (0.0, 1.45), (0.0, 1.55)]
STEPS = 14


class Crisis:
    def __init__(self, world, subscribe, seed):
        self.world, self.random, self.hours, self.large = world, random.Random(seed), 0.0, []
        self.seen = Counter()
        world.install(eras=LONG_ERA, approval={"hold": ("none", "green", "all")[seed % 3]})
        world.publish(quake("old", -24 * 300, 7.2), *murmur(-100, 100))
        self.people = [subscribe(world), subscribe(world, types=["forecast.issued", "sequence.opened"])]
        world.poll(0)

    def an_earthquake_strikes(self, site=None):
        north, east = site or self.random.choice(SITES)
        name, magnitude = f"e{len(self.large)}", self.random.choice([5.0, 5.4, 6.0, 6.3, 7.0])
        self.large.append(name)
        self.world.publish(quake(name, self.hours + 0.01, magnitude, north, east))
        self.world.publish(quake(f"{name}-after", self.hours + 0.1, 2.5, north, east))

    def an_earthquake_is_revised(self):
        if event := self.world.events.get(self.random.choice(self.large)):
            step, north = self.random.choice([(-1.1, 0), (-0.3, 0), (0.5, 0), (0, 0.4)])
            revised = event._replace(
                magnitude=round(event.magnitude + step, 1), latitude=event.latitude + north
            )
            self.world.publish(revised)

    def an_earthquake_is_deleted(self):
        self.world.events.pop(self.random.choice(self.large), None)

    def deliveries_fail_or_recover(self):
        self.random.choice(self.people).is_reachable ^= True

    def an_analyst_approves(self):
        for held in self.world.call("GET", "/held-lights", role="analyst")["items"]:
            body = {"light": held["forecast"]["light"], "reason": "Checked."}
            self.world.call("POST", f"/sequences/{held['sequence']['id']}/release", role="analyst", json=body)

    def hours_pass(self):
        self.hours += 6

    def play(self):
        self.an_earthquake_strikes(SITES[1])
        actions = [self.an_earthquake_strikes, self.an_earthquake_is_revised, self.hours_pass] * 2
        actions += [self.an_earthquake_is_deleted, self.deliveries_fail_or_recover, self.an_analyst_approves]
        for action in [self.hours_pass, *self.random.choices(actions, k=STEPS)]:
            action()
            self.hours += 0.2
            self.random.choice([self.world.poll, self.world.look_out])(self.hours)
            self.check()
        for person in self.people:
            person.is_reachable = True
        self.check()

    def check(self):
        sequences = {each["id"]: each for each in self.world.get("/sequences", limit=100)["items"]}
        for person in self.people:
            for message in person.read():
                self.check_when_sent(message, sequences.get(message.sequence_id))
            last = {each.sequence_id: each for each in person.inbox if each.sequence_id}
            for name in last if person.is_reachable else ():
                self.check_still_true(last[name], sequences[name], last, hears_all=person is self.people[0])
        if self.people[0].is_reachable:
            heard = {each.sequence_id for each in self.people[0].inbox}
            for name, each in sequences.items():
                assert (
                    name in heard
                    or each["led_by"] in heard
                    or each["state"] == "retracted"
                    or name == "test.old"
                )
        for each in sequences.values():
            assert each["fault"] is None
            assert each["light"] != "green" or each["headline"]["chance"] <= 0.2

    def check_when_sent(self, message, sequence):
        assert f"Issued {self.world.now.day} {self.world.now:%b %H:%M} UTC" in message.body
        if sequence and sequence["headline"]:
            chance = percent(sequence["headline"]["chance"])
            page = html.unescape(self.world.api.get(f"/sequences/{sequence['id']}").text)
            assert f"in the next week: {chance}," in message.body and chance in page

    def check_still_true(self, message, sequence, last, *, hears_all):
        lead, _, subject = message.title.rpartition(": M")
        said = re.search(r"(RED|YELLOW|GREEN) light(?! withdrawn)", lead)
        light = said[1].lower() if said else None
        self.seen.update([light, lead.partition(",")[0]])
        assert (lead == "Withdrawn") == (sequence["state"] == "retracted")
        if sequence["state"] == "retracted":
            return
        assert subject.startswith(f"{sequence['mainshock']['magnitude']} ")
        if light or (hears_all and sequence["state"] == "active"):
            assert light == sequence["light"]
        if hears_all and sequence["decided_by"] and sequence["led_by"] not in last:
            everything = " ".join(each.title + each.body for each in self.people[0].inbox)
            assert f"{parse_iso(sequence['decided_by']['time']):%b %H:%M} UTC" in everything


@pytest.mark.parametrize("seed", range(int(os.environ.get("CRISIS_RUNS", "4"))))
def test_each_persons_last_message_agrees_with_the_page(make_world, subscribe, seed):
    crisis = Crisis(make_world(), subscribe, seed)
    crisis.play()
    assert crisis.seen.total() > STEPS, "so few messages test nothing"
