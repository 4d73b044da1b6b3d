"""Jobs that add past earthquakes. Each step is a short transaction, so live forecasts go on between them."""

import time
from tempfile import TemporaryFile

from sqlalchemy import text

from aftlight.basics.times import from_us, iso, to_us
from aftlight.catalogs.catalog import Catalog
from aftlight.catalogs.formats.collect import Reading
from aftlight.catalogs.formats.options import ReadOptions
from aftlight.catalogs.formats.read import parse_catalog
from aftlight.errors import InputError
from aftlight.regions.fit import catalog_warnings
from app.forecasting.regions.stored import get_region
from app.ingest.agencies.http import FeedError, back_off_seconds
from app.ingest.agencies.scope import speaks_for_network
from app.ingest.events.reports import FileReport, Report
from app.journey import store_only
from app.operations.jobs.context import Job, Outcome
from app.operations.jobs.requests import Backfill, Import
from app.operations.jobs.uploads import copy_upload, upload_row
from app.operations.sources.feed_source import FeedSource
from app.operations.sources.history import earliest_of, fill_gaps, forecast_history

_EVENTS_EACH_STEP = 20_000
# The commit that ends the job flushes these too, and a crash before it reruns the job.
_NO_WAIT_FOR_DISK = text("SET LOCAL synchronous_commit = off")
_SKIPS_REPORTED = 1000
_BACKFILL_TRIES = 6


def read_upload(job: Job, upload_id: int) -> Reading:
    job.progress("Reading the catalogue", 0)
    # The reader goes through a file several times, which would keep a transaction open for too long.
    with TemporaryFile() as file:
        with job.service.transaction() as session:
            row = upload_row(session, job.region.id, upload_id)
            copy_upload(session, row, file)
        # An upload from before this option existed was accepted with whatever it skipped.
        options = {"accept_skipped": True, **row.options}
        return parse_catalog(file, ReadOptions(**options, latest=job.service.clock()))


def store_catalog(job: Job, catalog: Catalog, source: str) -> int:
    """Returns how many events were new. Storing the same catalogue again changes nothing."""
    new = 0
    for first in range(0, len(catalog), _EVENTS_EACH_STEP):
        job.progress("Storing events", first / len(catalog))
        report = Report(source=source, reading=Reading(catalog[first : first + _EVENTS_EACH_STEP], ""))
        with job.service.transaction() as session:
            session.execute(_NO_WAIT_FOR_DISK)
            new += len(store_only(session, job.region.id, job.service.clock, report).merge.new)
    if new >= _EVENTS_EACH_STEP:
        # Until autovacuum came by, queries would be planned for the table as it was before.
        with job.service.transaction() as session:
            session.execute(text("ANALYZE (SKIP_LOCKED) events"))
    return new


def import_catalog(job: Job) -> Outcome:
    upload_id = Import.model_validate(job.parameters).catalog
    reading = read_upload(job, upload_id)
    catalog = reading.catalog
    if not len(catalog):
        raise InputError("the catalogue holds no events")
    new = store_catalog(job, catalog, f"upload:{upload_id}")
    start = from_us(int(catalog.time_us[0]))
    with job.service.transaction() as session:
        receipt = store_only(session, job.region.id, job.service.clock, FileReport(catalog=catalog))
        receipt.region.row.note_history(start)
    forecast_history(job.service, job.region.id, job.progress)
    result = {
        "catalog": upload_id,
        "format": reading.format,
        "read_as": reading.describe(),
        "events": len(catalog),
        "new_events": new,
        "start": iso(start),
        "end": iso(from_us(int(catalog.time_us[-1]))),
        "warnings": [*reading.notes, *catalog_warnings(catalog, job.region)],
        "skipped_rows": len(reading.skipped),
        "skipped": [{"line": row.line, "reason": row.reason} for row in reading.skipped[:_SKIPS_REPORTED]],
    }
    return Outcome(result)


def backfill(job: Job) -> Outcome:
    """Only what has not been read is asked for, so the same request resumes an interrupted one."""
    request = Backfill.model_validate(job.parameters)
    feeds = [each for each in job.region.feeds if speaks_for_network(job.region, each)]
    sources = [FeedSource(job.service, job.region, each) for each in feeds]
    source = sources[0]
    start_us, end_us = to_us(request.start), to_us(min(request.end or source.now, source.now))
    if start_us >= end_us:
        raise InputError("start is not in the past")
    if start_us < (earliest_us := earliest_of(sources)):
        raise InputError(
            f"start: {source.name} has nothing before {iso(from_us(earliest_us))}; upload a file"
        )
    for tries in range(1, _BACKFILL_TRIES + 1):
        with job.service.transaction() as session:
            gaps = get_region(session, job.region.id).row.read_spans.gaps(start_us, end_us)
        try:
            fill_gaps(sources, gaps, job.progress)
            break
        except FeedError as error:
            if tries == _BACKFILL_TRIES:
                raise InputError(f"{source.name}: {error}. The same request resumes from here.") from error
            time.sleep(back_off_seconds(source.feed, tries, error))
    return Outcome({"source": source.name, "start": iso(from_us(start_us)), "end": iso(from_us(end_us))})
