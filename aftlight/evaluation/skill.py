"""An earlier path of aftlight.scoring.skill, kept for programs that import it."""

from aftlight.scoring.skill import *  # noqa: F403
