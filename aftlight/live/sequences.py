"""The one forecasting path, shared by the worker, `forecast` and `hindcast`."""

from collections.abc import Collection, Iterator, Mapping
from datetime import datetime

from aftlight.basics.coverage import Coverage
from aftlight.catalogs.catalog import Catalog
from aftlight.live.drafts import draft_sequence
from aftlight.live.headline import as_public
from aftlight.live.intervals import Models
from aftlight.models.sequences.evidence import Evidence
from aftlight.models.sequences.observed import observe_sequences
from aftlight.models.sequences.records import Headline, Review, Sequence
from aftlight.regions.region import Region


def forecast_sequences(
    catalog: Catalog,
    region: Region,
    models: Models,
    at: datetime,
    *,
    coverage: Coverage | None = None,
    only: Mapping[str, Models] | None = None,
    reviews: Mapping[str, Review] | None = None,
    evidence: Evidence | None = None,
    announced: Collection[str] = (),
    announced_outside: Collection[str] = (),
    outlooks: bool = False,
    method_only: bool = False,
    drafts: bool = False,
) -> Iterator[Sequence]:
    """Give a region's sequences as they stood at the time `at`, oldest first.

    Every large earthquake has one, as `follow_large` describes. Each has its state and, while it is open, the
    next week's chance as its `headline`. It also has a light, and a forecast
    for every interval that has ended. A forecast gives the chance of an earthquake of at least Mm − 1 in the
    sequence's window, where Mm is the mainshock's magnitude. The chance comes from NESTORE (Gentili, Brondi
    and Di Giovambattista 2023), from the calibrated model and from Reasenberg-Jones rates. No earthquake
    after `at` is counted. An error in one sequence is logged and named in its `fault`, and the rest go on.

    `coverage` says when the catalogue has been read in full. By default that is from its first event to
    `at`. Unless the catalogue is final, also pass `evidence`, such as `Evidence.of(catalog)`. A green is
    then withheld wherever the network is not shown to have been recording, and the mainshocks whose event
    ids are in `announced` are followed through small revisions. `announced_outside` has those of them that
    began outside the polygon.

    `only` restricts the work to some sequence ids, each with the models to use for it. `reviews` has what
    analysts have done, by sequence id. With `outlooks`, each open sequence also has its outlook at `at`.

    `method_only` is for scoring the method. It gives only NESTORE's mainshocks, with no headline, and raises
    any error. `drafts` is for a service, which adds its stored outlooks and then calls `as_public` itself.
    """
    found = []
    for mainshock, observed in observe_sequences(
        catalog,
        region,
        at,
        coverage,
        reviews,
        evidence=evidence,
        announced=announced,
        announced_outside=announced_outside,
        every_large=not method_only,
    ):
        chosen = models if only is None else only.get(mainshock.sequence_id)
        if chosen is None:
            continue
        draft = draft_sequence(mainshock, observed, chosen, method_only=method_only, outlooks=outlooks)
        if drafts or method_only:
            yield draft if drafts else _public(draft, region, {})
        else:
            found.append(draft)
    leads = {each.led_by for each in found}
    headlines = {each.id: _public(each, region, {}).headline for each in found if each.id in leads}
    yield from (_public(each, region, headlines) for each in found)


def _public(draft: Sequence, region: Region, headlines: Mapping[str, Headline | None]) -> Sequence:
    brief = draft.outlook.brief if draft.outlook else None
    return as_public(draft, region, brief, lead=headlines.get(draft.led_by or ""))
