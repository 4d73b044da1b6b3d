"""An earlier path of aftlight.model_differences, kept for programs that import it."""

from aftlight.model_differences import *  # noqa: F403
