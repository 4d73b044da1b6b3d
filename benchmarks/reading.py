"""Whether ten times the rows costs about ten times the time, in every format. The events are simulated."""

import timeit
from functools import partial

import numpy as np

from aftlight.catalogs.catalog import Event
from aftlight.catalogs.formats.read import parse_catalog
from benchmarks.common import report
from tests.support.spellings import SPELLINGS, spelt


def simulated(count: int) -> list[Event]:
    figures = np.random.default_rng(0).uniform([32, -122, 0, 2], [40, -115, 20, 5], (count, 4)).round(1)
    return [Event((10**9 + 600 * row) * 10**6, *each) for row, each in enumerate(figures.tolist())]


def seconds_to_read(form: str, count: int) -> float:
    read = partial(parse_catalog, spelt(form, simulated(count)))
    if len(read().catalog) != count:
        raise SystemExit(f"{form}: events were lost")
    return min(timeit.repeat(read, number=1, repeat=2))


def main() -> None:
    ratios = {form: seconds_to_read(form, 50_000) / seconds_to_read(form, 5_000) for form in SPELLINGS}
    worst = max(ratios, key=ratios.__getitem__)
    report(
        f"Time to read 50,000 rows against 5,000, in {len(ratios)} formats",
        f"{min(ratios.values()):.1f} to {ratios[worst]:.1f} times ({worst})",
        "about 10 times",
    )


if __name__ == "__main__":
    main()
