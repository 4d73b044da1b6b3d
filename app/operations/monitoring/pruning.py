"""Deleting what is not a record, once it is old enough."""

from datetime import timedelta

from sqlalchemy import delete, func, select

from app.foundation.db.admin_tables import JobRow, UploadRow
from app.foundation.db.alert_tables import DeliveryRow, DrillRow
from app.foundation.running.service import Service


def prune(service: Service) -> None:
    """Events, forecasts, outlooks, alerts, models and the audit log are records, and always stay."""
    if (days := service.settings.prune_after_days) is None:
        return
    before = func.now() - timedelta(days=days)
    # A region's page shows its latest test.
    tests = (
        select(func.max(JobRow.id)).filter_by(kind="testing", state="succeeded").group_by(JobRow.region_id)
    )
    # A job that waits may need any of its region's uploads.
    busy = select(JobRow.region_id).where(JobRow.finished_at.is_(None))
    with service.transaction() as session:
        session.execute(
            delete(DeliveryRow).where(DeliveryRow.state != "pending", DeliveryRow.created_at < before)
        )
        # A drill goes with its deliveries, or its result would say that nobody got it.
        session.execute(delete(DrillRow).where(DrillRow.started_at < before))
        session.execute(delete(JobRow).where(JobRow.finished_at < before, JobRow.id.not_in(tests)))
        session.execute(
            delete(UploadRow).where(UploadRow.created_at < before, UploadRow.region_id.not_in(busy))
        )
