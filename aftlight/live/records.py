"""An earlier path of aftlight.sequences.records, kept for programs that import it."""

from aftlight.sequences.records import *  # noqa: F403
