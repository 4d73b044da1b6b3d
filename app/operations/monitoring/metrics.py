"""Prometheus metrics, read from the database so that every API process gives the same ones."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from prometheus_client import CollectorRegistry, Gauge, generate_latest
from sqlalchemy import func, select, text
from sqlalchemy.orm import Session

from aftlight.basics.times import SECOND, to_us
from app.forecasting.regions.stored import watched_regions
from app.foundation.db.alert_tables import DeliveryRow
from app.foundation.db.queues import TASKS
from app.foundation.db.tables import SequenceRow
from app.foundation.running.service import Service
from app.ingest.coverage.evidence import open_doubts
from app.operations.monitoring.readiness import live_workers

_METRICS = {
    "feed_lag_seconds": ("Since the time up to which earthquakes are known.", ["region"]),
    "region_stale": ("1 while the region's data are stale.", ["region"]),
    "open_doubts": ("Doubts about the catalogue that the data or an analyst must settle.", ["region"]),
    "sequence_faults": ("Sequences that an error keeps from being worked out in full.", ["region"]),
    "forecast_delay_seconds": (
        "How long the most overdue forecast of the last 30 days has waited.",
        ["region"],
    ),
    "outlook_delay_seconds": ("How long the most overdue outlook has waited.", ["region"]),
    "queue_depth": ("Tasks that are due and not yet started.", ["queue"]),
    "failed_deliveries": ("Deliveries being retried, and those given up in the last day.", ["state"]),
    "workers": ("Workers with a recent heartbeat.", []),
}


def _samples(session: Session, now: datetime) -> Iterator[tuple[str, str | None, float]]:
    for region in watched_regions(session):
        end_us = region.row.read_spans.end_us
        lag_us = float("inf") if end_us is None else to_us(now) - end_us
        yield "feed_lag_seconds", region.id, lag_us / SECOND
        yield "region_stale", region.id, region.row.is_stale(now)
        doubts = [each for each in open_doubts(session, region.id) if each.code != "long_gap"]
        yield "open_doubts", region.id, len(doubts)
        own = SequenceRow.region_id == region.id
        at_fault = select(func.count()).where(own, SequenceRow.fault.is_not(None))
        yield "sequence_faults", region.id, session.scalar(at_fault) or 0
        is_due = SequenceRow.due_at.between(now - timedelta(days=30), now)
        # A forecast that is waiting for the evidence of its green is not overdue.
        is_overdue = is_due & func.coalesce(SequenceRow.recheck_at > now, True)
        due = session.scalar(select(func.min(SequenceRow.due_at)).where(own, is_overdue))
        yield "forecast_delay_seconds", region.id, (now - (due or now)).total_seconds()
        due = session.scalar(select(func.min(SequenceRow.outlook_due_at)).where(own))
        yield "outlook_delay_seconds", region.id, max((now - (due or now)).total_seconds(), 0)
    waiting = text(
        "SELECT count(*) FROM procrastinate_jobs "
        "WHERE queue_name = :queue AND status = 'todo' AND coalesce(scheduled_at, now()) <= now()"
    )
    for queue in TASKS:
        yield "queue_depth", queue, session.scalar(waiting, {"queue": queue})
    retrying = DeliveryRow.state == "pending", func.jsonb_array_length(DeliveryRow.attempts) > 0
    given_up = DeliveryRow.state == "failed", DeliveryRow.retry_until > func.now() - timedelta(days=1)
    for state, conditions in (("retrying", retrying), ("given_up", given_up)):
        real = select(func.count()).where(DeliveryRow.drill_id.is_(None), *conditions)
        yield "failed_deliveries", state, session.scalar(real) or 0
    yield "workers", None, live_workers(session)


def render_metrics(service: Service) -> bytes:
    registry = CollectorRegistry()
    gauges = {
        name: Gauge(f"aftlight_{name}", words, labels, registry=registry)
        for name, (words, labels) in _METRICS.items()
    }
    with service.transaction() as session:
        for name, label, value in _samples(session, service.clock()):
            (gauges[name].labels(label) if label else gauges[name]).set(value)
    return generate_latest(registry)
