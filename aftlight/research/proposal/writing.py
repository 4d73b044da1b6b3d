"""A proposal as a region file, with a comment on each setting."""

import textwrap
from collections.abc import Sequence

import tomli_w

from aftlight.catalogs.formats.values import CONTROL
from aftlight.regions.region import Feed, with_quick_news
from aftlight.research.proposal.propose import Proposal

_NO_FEED = """# No feed is set, so earthquakes must be pushed to the service. To poll one, fill this in:
# [[feeds]]
# provider = "fdsn"   # or usgs, emsc, ingv, geonet, noa or scedc, which need no url
# url = "https://your-agency.example"
"""


def _comment(*paragraphs: str) -> str:
    lines = (line for each in paragraphs for line in textwrap.wrap(CONTROL.sub(" ", each), 100))
    return "".join(f"# {line}\n" for line in lines)


def _feed_table(feed: Feed) -> str:
    return (
        f"[[feeds]]\n{tomli_w.dumps({'provider': feed.provider, **feed.model_dump(exclude_defaults=True)})}"
    )


def region_file(proposal: Proposal, title: str, feed: Feed | None = None, verdict: Sequence[str] = ()) -> str:
    region, measured = proposal.region, proposal.has_enough_data
    points = [f"[{east:g}, {north:g}]," for east, north in region.polygon or ()]
    polygon = "".join(f"    {' '.join(points[at : at + 5])}\n" for at in range(0, len(points), 5))
    parts = [
        _comment(
            "Proposed by `aftlight init`. Please check each setting against what you know of the network.",
            *proposal.notes,
            *verdict,
        ),
        tomli_w.dumps({"id": region.id, "name": title}),
        _comment("Mainshocks must lie in this outline. Each point is a longitude and then a latitude.")
        + f"polygon = [\n{polygon}]\n"
        if polygon
        else _comment("There is no polygon, so mainshocks may be anywhere."),
        _comment("Deeper earthquakes are ignored.") + f"max_depth_km = {region.max_depth_km:g}\n"
        if region.max_depth_km
        else "",
        _comment(f"How far and how long aftershocks are counted. {proposal.window_reason}")
        + tomli_w.dumps({"radius_law": region.radius_law, "duration_law": region.duration_law}),
        _comment(
            "The completeness is the magnitude from which no earthquake is missed."
            + " In each era, it holds where nine in ten of the larger earthquakes happen." * measured
            + " A mainshock should be at least 1 above that, so that no strong aftershock is missed."
            + " NESTORE can be used for those that are at least 2 above it."
        )
        + "\n".join(f"[[eras]]\n{tomli_w.dumps(era.model_dump())}" for era in region.eras),
        "\n".join(map(_feed_table, with_quick_news(feed))) if feed else _NO_FEED,
    ]
    return "\n".join(filter(None, parts))
