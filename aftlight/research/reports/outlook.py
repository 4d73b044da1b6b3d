"""The map of one outlook."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from aftlight.basics.times import iso
from aftlight.models.outlooks.areas import area_features
from aftlight.models.outlooks.table import Issue
from aftlight.research.reports.maps import draw_map
from aftlight.research.reports.page import new_figure

_COLOURS = ("#d9d2ea", "#ab9bd1", "#7a62b3")


def outlook_figure(issue: Issue) -> Figure:
    """Map the areas that hold 95, 80 and 50% of the expected earthquakes, with the earthquakes so far."""
    main, later = issue.observed.mainshock, issue.observed.aftershocks
    figure, features = new_figure(6.4, 6), area_features(issue.places, main)
    axes = figure.subplots()
    shapes = [each["geometry"]["coordinates"] for each in features]
    areas = [[np.array(ring) for part in shape for ring in part] for shape in shapes]
    outline = np.vstack([[(main.longitude, main.latitude)], *areas[0]])
    centre = draw_map(axes, outline[:, 1], outline[:, 0], None)[0]

    def east(longitudes: np.ndarray) -> np.ndarray:
        return np.asarray(centre + (longitudes - centre + 180) % 360 - 180)

    legend = []
    for feature, rings, colour in zip(features, areas, _COLOURS, strict=True):
        paths = (Path(np.column_stack([east(ring[:, 0]), ring[:, 1]]), closed=True) for ring in rings)
        axes.add_patch(PathPatch(Path.make_compound_path(*paths), facecolor=colour, linewidth=0, zorder=1))
        legend.append(Patch(color=colour, label=f"{feature['properties']['share']:.0%}"))
    sizes = 2 * 2.0 ** np.clip(later.tenths / 10 - main.magnitude + 4, 0, None)
    axes.scatter(east(later.longitude), later.latitude, sizes, "#17212b", linewidths=0, alpha=0.5, zorder=3)
    axes.plot(centre, main.latitude, "*", color="white", markeredgecolor="black", markersize=15, zorder=4)
    axes.set_title(
        f"{'Simulated ' * issue.observed.region.simulated}M{main.magnitude} of {iso(main.time, 'minutes')}\n"
        f"Outlook at {iso(issue.outlook.as_of, 'minutes')}"
    )
    title = "Share of the expected earthquakes"
    figure.legend(handles=legend, title=title, loc="outside lower center", ncols=3, frameon=False)
    return figure
