"""The report for setting up a region."""

import numpy as np
from matplotlib.figure import Figure

from aftlight.regions import windows
from aftlight.regions.region import Region
from aftlight.research.reports.maps import draw_map
from aftlight.research.reports.page import new_figure, render
from aftlight.research.survey import Survey


def frequency_magnitude_figure(survey: Survey) -> Figure:
    figure = new_figure(7, 4)
    axes = figure.subplots()
    sizes, counts = np.array(survey.magnitude_counts).T
    axes.semilogy(sizes, counts[::-1].cumsum()[::-1], "s", markersize=4, label="At or above")
    axes.semilogy(sizes, counts, "^", markersize=4, label="At each magnitude")
    axes.axvline(survey.completeness, color="grey", linestyle="--", label=f"Mc {survey.completeness}")
    if survey.b_value:
        above = sizes >= survey.completeness
        line = counts[above].sum() * 10 ** (-survey.b_value * (sizes[above] - survey.completeness))
        axes.semilogy(sizes[above], line, color="black", linewidth=1, label=f"b = {survey.b_value:.2f}")
    axes.set(xlabel="Magnitude", ylabel="Earthquakes")
    axes.legend(frameon=False)
    return figure


def completeness_over_time_figure(survey: Survey) -> Figure:
    figure = new_figure(9, 3.2)
    axes = figure.subplots()
    periods = [(each.time, each.completeness, each.error) for each in survey.over_time]
    times, values, errors = zip(*periods, strict=True)
    axes.errorbar(times, values, errors, fmt="o-", markersize=3, linewidth=1)
    axes.set(ylabel="Mc, with its bootstrap error")
    return figure


def completeness_map_figure(survey: Survey, region: Region) -> Figure | None:
    if not survey.cells:
        return None
    figure = new_figure(7, 6)
    axes = figure.subplots()
    cells = [(each.latitude, each.longitude, each.completeness) for each in survey.cells]
    north, east, values = np.array(cells).T
    rows, columns = (np.rint((each - each.min()) / survey.cell_degrees).astype(int) for each in (north, east))
    grid = np.full((rows.max() + 1, columns.max() + 1), np.nan)
    grid[rows, columns] = values
    half, across = survey.cell_degrees / 2, draw_map(axes, north, east, region.polygon)
    extent = (across.min() - half, across.max() + half, north.min() - half, north.max() + half)
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim(), "aspect": axes.get_aspect()}
    image = axes.imshow(grid, origin="lower", extent=extent, interpolation="none", alpha=0.8, zorder=1)
    figure.colorbar(image, label="Mc")
    axes.set(**limits)
    return figure


def extent_figure(survey: Survey) -> Figure | None:
    if not survey.extents:
        return None
    figure = new_figure(9, 4)
    extents = [(each.magnitude, each.radius_km, each.duration_days) for each in survey.extents]
    sizes, radii, durations = np.array(extents).T
    span = np.linspace(sizes.min() - 0.1, sizes.max() + 0.1, 60)
    panels = (
        (radii, windows.RADIUS_LAWS, windows.radius_km, "Radius (km)"),
        (durations, windows.DURATION_LAWS, windows.duration_days, "Duration (days)"),
    )
    for axes, (measured, laws, size_of, label) in zip(figure.subplots(1, 2), panels, strict=True):
        axes.semilogy(sizes, measured, ".", color="grey")
        for law in laws:
            axes.semilogy(span, [size_of(law, size) for size in span], label=law)
        axes.set(xlabel="Mainshock magnitude", ylabel=label)
        axes.legend(frameon=False, fontsize=8)
    return figure


def survey_figures(survey: Survey, region: Region) -> dict[str, Figure]:
    figures = {
        "frequency": frequency_magnitude_figure(survey),
        "completeness_over_time": completeness_over_time_figure(survey),
        "completeness_map": completeness_map_figure(survey, region),
        "extent": extent_figure(survey),
    }
    return {name: figure for name, figure in figures.items() if figure}


def survey_report(survey: Survey, region: Region) -> str:
    return render("survey.html", survey=survey, figures=survey_figures(survey, region))
