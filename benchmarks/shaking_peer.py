"""OpenQuake's hazardlib on a file of sources. `benchmarks.shaking_speed` runs it in its own environment."""

import sys
import time

import numpy as np
from openquake.hazardlib.calc.filters import IntegrationDistance, SourceFilter
from openquake.hazardlib.calc.hazard_curve import calc_hazard_curves
from openquake.hazardlib.geo import NodalPlane, Point
from openquake.hazardlib.gsim.allen_2012_ipe import AllenEtAl2012Rhypo
from openquake.hazardlib.mfd import EvenlyDiscretizedMFD
from openquake.hazardlib.pmf import PMF
from openquake.hazardlib.scalerel import PointMSR
from openquake.hazardlib.site import SiteCollection
from openquake.hazardlib.source import PointSource
from openquake.hazardlib.tom import PoissonTOM

_REGIME = "Active Shallow Crust"
# It works in single precision, so the period is short enough to keep each chance well below 1.
_PERIOD = 0.01

given = np.load(sys.argv[1])
sources = [
    PointSource(
        source_id=str(number),
        name="",
        tectonic_region_type=_REGIME,
        mfd=EvenlyDiscretizedMFD(float(given["least"]), 0.1, (count * given["shares"]).tolist()),
        rupture_mesh_spacing=2,
        magnitude_scaling_relationship=PointMSR(),
        rupture_aspect_ratio=1,
        temporal_occurrence_model=PoissonTOM(_PERIOD),
        upper_seismogenic_depth=0,
        lower_seismogenic_depth=800,
        location=Point(longitude, latitude),
        nodal_plane_distribution=PMF([(1, NodalPlane(0, 90, 0))]),
        hypocenter_distribution=PMF([(1, depth_km)]),
    )
    for number, (latitude, longitude, depth_km, count) in enumerate(given["sources"].tolist())
]
sites = SiteCollection.from_points(given["places"][:, 1], given["places"][:, 0])
near = SourceFilter(sites, IntegrationDistance.new(str(float(given["reach_km"]))))
asked = {"MMI": given["thresholds"].tolist()}, {_REGIME: AllenEtAl2012Rhypo()}
# The first call compiles.
calc_hazard_curves(sources[:1], near, *asked)
start = time.perf_counter()
chances = calc_hazard_curves(sources, near, *asked)["MMI"]
seconds = time.perf_counter() - start
np.savez(sys.argv[2], exceedances=-np.log1p(-chances.astype(float)) / _PERIOD, seconds=seconds)
