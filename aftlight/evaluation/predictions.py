"""An earlier path of aftlight.clusters.predictions, kept for programs that import it."""

from aftlight.clusters.predictions import *  # noqa: F403
