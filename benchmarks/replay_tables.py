"""What the world replay sent and stored, and its tables."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import select, text
from sqlalchemy.orm import Session

from aftlight.basics.arrays import Floats
from aftlight.models.scoring.outlooks import ScoredOutlook, outlook_record
from aftlight.models.scoring.skill import area_under_roc, brier_skill
from app.forecasting.published import PublishedSequence
from app.forecasting.regions.track_record import scored_outlooks
from app.forecasting.saving import stored_sequence
from app.foundation.db.alert_tables import ChangeRow
from app.foundation.db.outlook_tables import OutlookRow, OutlookScoreRow
from app.foundation.db.schema import metadata
from app.foundation.db.tables import ForecastRow, SequenceRow
from benchmarks.outlook import Row
from benchmarks.skill import followed

_FIRST_LIGHT = timedelta(hours=6)


class Alert(NamedTuple):
    time: datetime
    type: str
    sequence: dict[str, Any]


@dataclass
class Heard:
    """What one half of the replay sent, and how its sequences stood at its end."""

    alerts: list[Alert]
    sequences: dict[str, PublishedSequence]
    # By sequence, the calibrated chance and that of Reasenberg-Jones, as first issued for 6 h.
    chances: dict[str, tuple[float, float]]
    outlooks: list[Row]
    # By table: its rows, and its bytes with its indexes.
    stored: dict[str, tuple[int, int]]

    @classmethod
    def of(cls, session: Session, since: datetime) -> "Heard":
        # What a first start tells of the days before it belongs to the other half.
        changes = select(ChangeRow).where(ChangeRow.timestamp > since).order_by(ChangeRow.id)
        alerts = [
            Alert(each.timestamp, each.type, each.data.get("sequence", {}))
            for each in session.scalars(changes)
        ]
        firsts = select(ForecastRow).join(SequenceRow).where(SequenceRow.time > since)
        firsts = firsts.where(ForecastRow.interval_hours == 6, ForecastRow.revision == 1)
        sizes = (
            text(f"SELECT count(*), pg_total_relation_size('{name}') FROM {name}") for name in metadata.tables
        )
        return cls(
            alerts,
            {each.id: stored_sequence(each) for each in session.scalars(select(SequenceRow))},
            {
                each.sequence_id: (each.scoring["p_calibrated"], each.scoring["p_rates"])
                for each in session.scalars(firsts)
            },
            _outlooks(session),
            {
                name: tuple(session.execute(size).one())
                for name, size in zip(metadata.tables, sizes, strict=True)
            },
        )


def _outlooks(session: Session) -> list[Row]:
    """The service keeps only plain ETAS's chance of Mm − 1, so no other column of it may be read."""
    same_revision = (OutlookRow.sequence_id == OutlookScoreRow.sequence_id) & (
        OutlookRow.revision == OutlookScoreRow.revision
    )
    documents = session.scalars(select(OutlookRow.document).join(OutlookScoreRow, same_revision))
    plain = {
        (datetime.fromisoformat(each["as_of"]), each["week_strong"]): each["plain_week_strong"]
        for each in documents
    }

    def row(scored: ScoredOutlook) -> Row:
        return Row(scored, scored._replace(p_strong=plain[scored.issued_at, scored.p_strong]), 0, None)

    return [row(each) for each in scored_outlooks(session, "world")]


def print_alerts(halves: list[Heard], weeks: float) -> None:
    counts = Counter(f"`{each.type}`" for half in halves for each in half.alerts)
    print("| alert | sent | a week |\n|---|---|---|")
    for kind, count in [*counts.most_common(), ("all", counts.total())]:
        print(f"| {kind} | {count:,} | {count / weeks:.1f} |")


def _why_no_light(sequence: PublishedSequence) -> str:
    if sequence.state == "retracted":
        return "it was retracted"
    if sequence.decided_by and sequence.decided_by.time <= sequence.mainshock.time + _FIRST_LIGHT:
        return "a strong earthquake followed within 6 h"
    return "another reason, most often a withheld green"


def print_lights(halves: list[Heard]) -> tuple[float, float]:
    """Print the tables, and give the share of sequences with a light and the share of wrong greens."""
    final = {name: each for half in halves for name, each in half.sequences.items()}
    told = defaultdict(list)
    for alert in (each for half in halves for each in half.alerts if each.sequence):
        told[alert.sequence["id"]].append(alert)
    shown = {
        name: [
            each.sequence["light"]
            for each in alerts
            if each.sequence["state"] == "active" and each.sequence["light"]
        ]
        for name, alerts in told.items()
    }
    lights = {name: each for name, each in shown.items() if each}
    reasons = Counter(_why_no_light(final[name]) for name in told.keys() - lights.keys())
    counts = {
        "announced": len(told),
        "… with no `sequence.opened`, since its first alert stood for several": sum(
            all(each.type != "sequence.opened" for each in alerts) for alerts in told.values()
        ),
        "whose magnitude was revised": sum(
            len({each.sequence["mainshock"]["magnitude"] for each in alerts}) > 1 for alerts in told.values()
        ),
        "given a light": len(lights),
        "… which later changed colour": sum(len(set(each)) > 1 for each in lights.values()),
        **{f"given none, because {reason}": count for reason, count in reasons.most_common()},
    }
    print("\n| sequences | number |\n|---|---|")
    print(*(f"| {name} | {count:,} |" for name, count in counts.items()), sep="\n")

    end = halves[-1].alerts[-1].time
    is_a = {name: bool(each.decided_by) for name, each in final.items() if each.state != "retracted"}
    ended = {name for name in is_a if final[name].target.until < end}
    print("\n| light | followed by a strong earthquake, where the window has ended |\n|---|---|")
    for light in ("red", "yellow", "green"):
        outcomes = [is_a[name] for name, each in lights.items() if each[0] == light and name in ended]
        print(f"| {light} at first | {followed(np.array(outcomes))} |")
    greens = np.array([is_a[name] for name, each in lights.items() if "green" in each and name in ended])
    print(f"| green at any time | {followed(greens)} |")
    rows = [
        (*chances, is_a[name]) for half in halves for name, chances in half.chances.items() if name in ended
    ]
    _print_chances(*np.array(rows, dtype=np.float64).reshape(-1, 3).T)
    return len(lights) / len(told), float(greens.mean())


def _print_chances(calibrated: Floats, rates: Floats, outcomes: Floats) -> None:
    is_a = outcomes > 0
    print(f"\nOf {len(is_a)} sequences that were forecast at 6 h, {is_a.mean():.0%} were type A.")
    for name, chances in (("The calibrated chance", calibrated), ("Reasenberg-Jones", rates)):
        scores = f"{brier_skill(chances, is_a):.3f} and an AUC of {area_under_roc(chances, is_a):.2f}"
        print(f"{name} averaged {chances.mean():.0%}, with a Brier skill of {scores}.")


def print_outlooks(halves: list[Heard]) -> float:
    """Print the table, and give the gain."""
    rows = [each for half in halves for each in half.outlooks]
    print("\n| outlooks | number | sequences | gain | plain ETAS | strong: came | expected | by plain ETAS |")
    print("|---" * 8 + "|")
    after_strong = [each for each in rows if each.tuned.trigger == "strong"]
    gains = []
    for name, chosen in (("all", rows), ("after a strong aftershock", after_strong)):
        tuned = outlook_record([each.tuned for each in chosen])
        plain = outlook_record([each.plain for each in chosen])
        low, high = tuned.gain_range or (np.nan, np.nan)
        gain = f"{tuned.gain:.3f} ({low:.2f} to {high:.2f})"
        counts = f"{tuned.strong_observed:,} | {tuned.strong_expected:,.0f} | {plain.strong_expected:,.0f}"
        print(f"| {name} | {tuned.cases:,} | {tuned.sequences:,} | {gain} | {plain.gain:.3f} | {counts} |")
        gains.append(tuned.gain or 0)
    return gains[0]


def print_growth(halves: list[Heard], years: float) -> None:
    print("\n| table | rows a year | MB a year |\n|---|---|---|")
    for name in metadata.tables:
        rows, size = np.sum([half.stored[name] for half in halves], axis=0) / years
        if size > 100_000:
            print(f"| {name} | {rows:,.0f} | {size / 1e6:.1f} |")
