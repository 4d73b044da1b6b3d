"""An outlook leaves out the spans in which earthquakes may be missing, and learns from all the rest."""

from aftlight.basics.coverage import Coverage
from aftlight.basics.times import to_us
from aftlight.catalogs.catalog import Catalog
from aftlight.live.outlooks import outlook_issue
from aftlight.models.sequences.evidence import Evidence
from aftlight.models.sequences.observed import observe_sequences
from tests.support.quakes import FAINT, MAINSHOCK, after, make_region, murmur, quake

NOW = 120


def aftershocks(start, end, every=0.5):
    return [quake(f"a{each.id}", 0, 3.0)._replace(time_us=each.time_us) for each in murmur(start, end, every)]


def fit_of(events, read=((-72, NOW),)):
    catalog = Catalog.of([MAINSHOCK, FAINT, *events]).in_time_order()
    coverage = Coverage.of((to_us(after(start)), to_us(after(end))) for start, end in read)
    ((_, observed),) = observe_sequences(
        catalog, make_region(), after(NOW), coverage, evidence=Evidence.of(catalog)
    )
    return outlook_issue(observed).fit


def fitted_count(fit):
    """The aftershocks here are small, and each counts for less than one."""
    return round(fit.observed_and_expected(1 / 24)[0] / fit.prior.small_weight, 9)


def test_it_learns_from_what_follows_each_recording_gap():
    network = [*murmur(-72, 10), *murmur(30, 50), *murmur(70, NOW)]
    later = [*aftershocks(31, 40), *aftershocks(71, 80)]
    fit = fit_of([*network, *later])
    assert fitted_count(fit) == len(later)
    assert fit.gaps_days == ((10 / 24, 30 / 24), (50 / 24, 70 / 24))


def test_it_learns_from_what_follows_a_span_that_was_not_read():
    unread, later = aftershocks(12, 15), aftershocks(31, 40)
    fit = fit_of([*murmur(-72, NOW), *unread, *later], read=[(-72, 10), (30, NOW)])
    assert fitted_count(fit) == len(later)


def test_a_gap_is_not_taken_for_quiet():
    later = aftershocks(61, NOW)
    quiet = fit_of([*murmur(-72, NOW), *later], read=[(-72, NOW)])
    unknown = fit_of([*murmur(-72, NOW), *later], read=[(-72, 1), (60, NOW)])
    assert unknown.weights @ unknown.points[:, 0] > 2 * quiet.weights @ quiet.points[:, 0]
