"""An earlier path of aftlight.sequences.observed, kept for programs that import it."""

from aftlight.sequences.observed import *  # noqa: F403
