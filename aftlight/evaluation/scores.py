"""An earlier path of aftlight.scoring.scores, kept for programs that import it."""

from aftlight.scoring.scores import *  # noqa: F403
