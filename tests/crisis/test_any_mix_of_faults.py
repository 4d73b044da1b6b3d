"""A simulated network, its two feeds and a sender, with every fault in any order."""

import json
import os
from contextlib import ExitStack
from itertools import count, pairwise

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from aftlight.basics.times import HOUR, MINUTE, SECOND, parse_iso, to_us
from aftlight.catalogs.catalog import Details
from app.cli.demo.fdsn_server import Reply, serve_on_loopback
from tests.support.agencies import Agency
from tests.support.database import World, replaying
from tests.support.quakes import murmur, quake

SITES = st.sampled_from([0.0, 1.2])
# The network shows an earthquake every half hour, which makes five hours too long a silence.
TOO_LONG_US = 5 * HOUR


class Crisis(RuleBasedStateMachine):
    def __init__(self, databases, greens):
        super().__init__()
        self.stack, self.greens, self.numbers, self.hours = ExitStack(), greens, count(), 0.0
        self.world = world = World(self.stack.enter_context(databases.new()), self.stack)
        self.agency, self.fallback = Agency("usgs", world, on_the_way=self.spoil), {}
        self.replay_fallback = replaying(lambda: self.fallback, lambda: world.now)
        self.faults, self.backlog, self.mainshocks = {"fallback stalls"}, [], {}
        self.garbled, self.omitted = set(), set()
        # What the service has been shown or told: the test's own account of the evidence.
        self.shown, self.stated_us, self.absent_since = {}, 0, {}
        world.respond, world.events = self.first_feed, {}
        feeds = [
            {"provider": "usgs", "url": world.feed_url, "latency_seconds": 300},
            {"url": self.stack.enter_context(serve_on_loopback(self.second_feed))},
        ]
        world.install(feeds=feeds, eras=[{"start": "2020-05-20", "min_mainshock": 5.0, "completeness": 2.0}])
        self.hooks = {
            world.call("POST", "/admin/webhooks", 201, json={"url": world.feed_url, "min_magnitude": least})[
                "id"
            ]: least
            for least in (0, 6.0)
        }
        world.publish(*murmur(-130, 0))
        self.fallback |= world.events

    def teardown(self):
        self.stack.close()

    def first_feed(self, path, query):
        return Reply(503) if "down" in self.faults else self.agency(path, query)

    def spoil(self, features):
        features = [each for each in features if each["id"] not in self.omitted]
        for each in features:
            if each["id"] in self.garbled:
                each["properties"]["mag"] = "?"
            elif each["id"] in self.world.events:
                self.shown[each["id"]] = self.world.events[each["id"]]
        return features

    def second_feed(self, path, query):
        reply = self.replay_fallback(path, query)
        names = (line.partition("|")[0] for line in reply.body.splitlines()[1:])
        self.shown |= {name: self.fallback[name] for name in names}
        return reply

    def happen(self, event, *, late=False):
        if "outage" in self.faults and event.longitude < -116:
            return
        if late or "stall" in self.faults:
            self.backlog.append(event)
        else:
            self.agency.revise(event)
        if "fallback stalls" not in self.faults:
            self.fallback[f"b-{event.id}"] = event._replace(
                id=f"b-{event.id}", time_us=event.time_us - SECOND
            )

    def wait(self, hours):
        for step in range(int(self.hours * 2) + 1, int((self.hours + hours) * 2) + 1):
            self.happen(murmur(step / 2, step / 2)[0])
            self.happen(quake(f"distant{step}", step / 2 - 0.1, 3.0, east=4))
            # Without aftershocks, the silence near each mainshock would soon withhold every green.
            for site in self.mainshocks if step % 4 == 0 else ():
                self.happen(quake(f"tail{step}-{site}", step / 2 - 0.05, 2.0, north=site))
        self.hours += hours
        self.world.poll(self.hours)

    def new_quake(self, magnitude, site):
        return quake(f"e{next(self.numbers)}", self.hours + 0.03, magnitude, north=site)

    def listed_mainshock(self, site):
        return self.world.events.get(self.mainshocks.get(site))

    @initialize(site=SITES, magnitude=st.sampled_from([5.2, 6.0]), hours=st.sampled_from([0.1, 5, 6.6]))
    def begin(self, site, magnitude, hours):
        self.mainshock(site, magnitude)
        self.aftershock(site, 2.4, False, "")
        self.wait(hours)

    @rule(hours=st.sampled_from([0.2, 0.6, 3, 6.2]))
    def time_passes(self, hours):
        self.wait(hours)

    @rule(
        fault=st.sampled_from(["stall", "outage", "down", "fallback stalls"]),
        hours=st.sampled_from([0.2, 6.2]),
    )
    def a_fault_begins_or_ends(self, fault, hours):
        self.faults ^= {fault}
        self.wait(hours)

    @rule()
    def the_feed_is_mended(self):
        self.faults -= {"stall", "outage", "down"}
        self.garbled.clear()
        self.omitted.clear()
        while self.backlog:
            self.agency.revise(self.backlog.pop())
        self.wait(0.6)

    @rule(site=SITES, magnitude=st.sampled_from([5.2, 6.0, 6.6]))
    def mainshock(self, site, magnitude):
        self.happen(event := self.new_quake(magnitude, site))
        self.mainshocks[site] = event.id
        self.wait(0.1)

    @rule(
        site=SITES,
        magnitude=st.sampled_from([2.4, 4.1, 5.1]),
        late=st.booleans(),
        fault=st.sampled_from(["", "garbled", "short"]),
    )
    def aftershock(self, site, magnitude, late, fault):
        self.happen(event := self.new_quake(magnitude, site), late=late)
        self.garbled |= {event.id} if fault == "garbled" else set()
        self.wait(0.1)
        if fault == "short" and event.id in self.shown and "down" not in self.faults:
            self.omitted.add(event.id)
            self.absent_since[event.id] = to_us(self.world.now)
            self.wait(0.1)

    @rule(site=SITES, step=st.sampled_from([-1.0, -0.3, 0.4, 1.0]))
    def the_mainshock_is_revised(self, site, step):
        if event := self.listed_mainshock(site):
            self.agency.revise(event._replace(magnitude=round(min(event.magnitude + step, 7), 1)))
        self.wait(0.1)

    @rule(site=SITES, how=st.sampled_from(["twin", "renamed", "split", "deleted"]))
    def the_mainshock_changes_its_ids(self, site, how):
        if event := self.listed_mainshock(site):
            name, seconds = f"e{next(self.numbers)}", 40 if how == "split" else 2
            if how == "split":
                self.agency.revise(event._replace(details=Details(aliases=(name,))))
                self.wait(0.05)
            if how != "deleted":
                self.agency.revise(
                    event._replace(id=name, time_us=event.time_us + seconds * SECOND, details=Details())
                )
            if how in ("renamed", "deleted"):
                self.agency.withdraw(event.id)
                self.mainshocks[site] = name
        self.wait(0.1)

    @rule(site=SITES, magnitude=st.sampled_from([None, 4.1, 6.0]))
    def a_sender_pushes(self, site, magnitude):
        if magnitude is None:
            self.world.push([], through=self.hours)
            self.stated_us = to_us(self.world.now)
        else:
            self.world.push([self.new_quake(magnitude, site)])
        self.wait(0.1)

    @invariant()
    def no_green_is_out_without_evidence(self):
        now_us = to_us(self.world.now)
        heard = sorted(each.time_us for each in self.shown.values() if each.longitude < -116)
        for sequence in self.world.get("/sequences", light="green")["items"]:
            self.greens.append(sequence["id"])
            main = sequence["mainshock"]
            start_us = to_us(parse_iso(main["time"]))
            end_us = start_us + round(sequence["forecasts"][-1]["interval_hours"] * HOUR)
            assert heard[-1] > end_us or self.stated_us >= end_us
            unstated_us = max(start_us, self.stated_us)
            times = [
                unstated_us,
                *(each for each in heard if each > unstated_us),
                max(now_us - 5 * MINUTE, unstated_us),
            ]
            assert max(later - earlier for earlier, later in pairwise(times)) <= TOO_LONG_US + MINUTE
            for event in self.world.events.values():
                is_strong = event.magnitude >= main["magnitude"] - 1 and event.time_us > start_us + MINUTE
                if is_strong and abs(event.latitude - main["latitude"]) < 0.01:
                    assert event.id not in self.garbled or "down" in self.faults
                    assert event.id not in self.omitted or now_us - self.absent_since[event.id] >= 30 * MINUTE

    @invariant()
    def each_subscribers_last_alert_agrees(self):
        def gist(sequence):
            return sequence["state"], sequence["light"], sequence["mainshock"]["magnitude"]

        sequences = {each["id"]: each for each in self.world.get("/sequences")["items"]}
        for hook, least in self.hooks.items():
            deliveries = self.world.call("GET", f"/admin/webhooks/{hook}/deliveries?limit=1000")["items"]
            bodies = [json.loads(each["body"])["data"] for each in reversed(deliveries)]
            last = {each["sequence"]["id"]: each["sequence"] for each in bodies if "sequence" in each}
            assert {name: gist(each) for name, each in last.items()} == {
                name: gist(sequences[name]) for name in last
            }
            assert {name for name, each in sequences.items() if gist(each)[2] >= least} <= last.keys()


def test_no_false_green_and_no_lost_alarm(databases, no_pace):
    greens, runs = [], int(os.environ.get("CRISIS_RUNS", "10"))
    run_state_machine_as_test(
        lambda: Crisis(databases, greens), settings=settings(max_examples=runs, stateful_step_count=20)
    )
    assert greens, "no run reached a green, so the first rule was never tested"
