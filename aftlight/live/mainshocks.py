"""An earlier path of aftlight.sequences.mainshocks, kept for programs that import it."""

from aftlight.sequences.mainshocks import *  # noqa: F403
