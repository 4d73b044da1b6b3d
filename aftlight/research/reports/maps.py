"""Maps with coastlines."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import FuncFormatter

from aftlight.basics.arrays import Floats
from aftlight.basics.geo import Vertices, in_one_piece, unwrap
from aftlight.regions.coastlines import basemap


def draw_map(axes: Axes, latitudes: Floats, longitudes: Floats, polygon: Vertices | None) -> Floats:
    """Draw the land around some places and a region. Returns their longitudes as the map counts them."""
    east, north = in_one_piece(longitudes), latitudes
    every = np.column_stack([east, north])
    if polygon:
        outline = np.array(unwrap([*polygon, polygon[0]]))
        outline[:, 0] += 360 * np.round((east.mean() - outline[:, 0].mean()) / 360)
        axes.plot(*outline.T, color="#17212b", linewidth=0.9, linestyle="--", zorder=3)
        every = np.vstack([every, outline])
    margin = max(0.06 * float(np.ptp(every, axis=0).max()), 0.5)
    (west, south), (right, top) = every.min(axis=0) - margin, every.max(axis=0) + margin
    south, top = max(south, -90), min(top, 90)
    layers = basemap(math.floor(west), math.floor(south), math.ceil(right), math.ceil(top))
    paths = {name: [np.array(path)[:, ::-1] for path in found] for name, found in layers.items()}
    axes.add_collection(PolyCollection(paths["land"], facecolors="#f6f4ee", zorder=0))
    axes.add_collection(PolyCollection(paths["water"], facecolors="#dfeaf2", zorder=0))
    axes.add_collection(LineCollection(paths["land"], colors="#5f7281", linewidths=0.5, zorder=2))
    axes.add_collection(LineCollection(paths["borders"], colors="#bdb8ab", linewidths=0.5, zorder=2))
    stretch = 1 / math.cos(math.radians((south + top) / 2))
    axes.set(xlim=(west, right), ylim=(south, top), aspect=stretch)
    axes.set(facecolor="#dfeaf2", xlabel="Longitude", ylabel="Latitude")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{180 - (180 - value) % 360:g}"))
    return east
