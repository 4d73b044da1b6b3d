"""Clusters by ETAS stochastic declustering, as in the Japan paper."""

import numpy as np

from aftlight.basics.arrays import Floats, Ints
from aftlight.catalogs.magnitudes import tenths
from aftlight.models.etas.background import densities
from aftlight.models.etas.model import DRAWS, EtasModel
from aftlight.models.etas.pairs import Pairs, cell_of, on_sphere_km, to_theta
from aftlight.models.etas.rounded_places import spread_in_cells
from aftlight.regions import windows
from aftlight.regions.earthquakes import Earthquakes
from aftlight.regions.region import Region
from aftlight.research.clusters.cluster import Cluster, make_cluster, operative_position


def _background(earthquakes: Earthquakes, model: EtasModel) -> Floats:
    """Taken to be even within a cell, as in the fit."""
    latitude, longitude, width_km, daily = np.array(model.background).T
    cells = cell_of(earthquakes.latitude, earthquakes.longitude)
    _, first, cell = np.unique(cells, return_index=True, return_inverse=True)
    points = on_sphere_km(earthquakes.latitude[first], earthquakes.longitude[first])
    daily_by_cell = densities(points, on_sphere_km(latitude, longitude), width_km) @ daily
    return np.asarray(daily_by_cell[cell] + model.least_background)


def draw_parents(earthquakes: Earthquakes, model: EtasModel, seed: int) -> Ints:
    """Draw ten possible parents for each earthquake (Zhuang, Ogata and Vere-Jones 2002).

    An earthquake is background with probability μ ÷ λ, where μ is the background rate and λ is the whole
    rate at its place and time. It is the child of an earlier one with probability (that one's term) ÷ λ.
    The result has a row for each earthquake and a column for each draw. It holds the parent's row, or −1
    for background. If the fit spread rounded places within their cells, they are spread here too.
    """
    earthquakes = spread_in_cells(earthquakes, model.fit.rounded_places)
    pairs = Pairs(earthquakes, tenths(model.completeness), model.parameters, model.fit.pruned_below)
    theta = to_theta(model.parameters)
    totals = pairs.rates(theta)[:, 0] + _background(earthquakes, model)
    return pairs.parents_at(theta, totals[:, None] * np.random.default_rng(seed).random((len(totals), DRAWS)))


def roots_of(parents: Ints) -> Ints:
    """Give the first earthquake of each one's family tree, in each draw."""
    roots = np.where(parents < 0, np.arange(len(parents))[:, None], parents)
    while True:
        higher = np.take_along_axis(roots, roots, axis=0)
        if (higher == roots).all():
            return roots
        roots = higher


def _trimmed(earthquakes: Earthquakes, members: Ints, starts: Ints, region: Region) -> Cluster | None:
    """From the first of `starts` whose circle holds the largest member, which the cluster stands for."""
    for start in starts[starts < len(members) - 1].tolist():
        rest = members[start:]
        position = operative_position(earthquakes, rest)
        row = int(rest[position])
        later = rest[position + 1 :]
        km = earthquakes.km_from(row, later)
        kept = later[km <= windows.radius_km("uhrhammer", earthquakes.magnitude(row))]
        if earthquakes.tenths[[row, *kept]].max() == earthquakes.tenths[rest].max():
            return make_cluster(earthquakes, row, kept, region)
    return None


def etas_clusters(earthquakes: Earthquakes, region: Region, model: EtasModel, seed: int = 0) -> list[Cluster]:
    """Group earthquakes into clusters by their ETAS family trees (Gentili and others 2025).

    A cluster is the largest earthquake of a tree, with those that share its tree in all ten draws. Members
    beyond the Uhrhammer radius of the mainshock are then dropped. A first member whose radius
    would drop the largest one is taken as a foreshock, and the next one leads.
    """
    roots = roots_of(draw_parents(earthquakes, model, seed))
    largest_first = np.argsort(-earthquakes.tenths, kind="stable")
    leads_a_tree = np.zeros(len(earthquakes), dtype=bool)
    for draw in roots.T:
        leads_a_tree[largest_first[np.unique(draw[largest_first], return_index=True)[1]]] = True
    # Events share a tree in all draws exactly when their rows of roots are equal.
    group = np.unique(roots, axis=0, return_inverse=True)[1]
    by_group = np.argsort(group, kind="stable")
    bounds = np.append(0, np.bincount(group).cumsum())
    strong = earthquakes.tenths >= region.threshold_tenths(earthquakes.time_us)
    clusters = []
    for each in np.unique(group[leads_a_tree & strong]).tolist():
        members = by_group[bounds[each] : bounds[each + 1]]
        cluster = _trimmed(earthquakes, members, np.flatnonzero(strong[members]), region)
        if cluster:
            clusters.append(cluster)
    return sorted(clusters, key=lambda cluster: cluster.time_us)
