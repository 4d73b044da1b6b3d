"""The names of magnitude types: their spellings, and which are variants of one scale."""

import re
from functools import lru_cache

# An analyst's magnitude, which is on the region's scale already.
CORRECTED = "corrected"
# Each family's variants, best first. A name's first letters prove nothing: Mwp and Mw(mB) are estimates from
# P waves, mb_Lg is not mb, MLg is not ML, and Mlr has been adjusted toward Mw.
VARIANTS = {
    "ml": ("mlhc", "mlh", "mlc", "mlv", "mlz"),
    "mw": ("mww", "mwc", "mwb", "mwr"),
    "mB": ("mbbb",),
    "mblg": ("mlg", "mn"),
}
_FAMILIES = {variant: family for family, variants in VARIANTS.items() for variant in variants}
# In capitals, these are surface-wave magnitudes, as in the catalogues of Central Asia.
_SURFACE_WAVE = ("MLH", "MLV")
_PUNCTUATION = re.compile(r"[\s_()-]")


@lru_cache(maxsize=1024)
def scale_key(magnitude_type: str) -> str:
    """Feeds vary the case freely, but mB (broadband) and mb (short-period) are different scales."""
    return "mB" if magnitude_type == "mB" else magnitude_type.lower()


@lru_cache(maxsize=1024)
def type_key(magnitude_type: str) -> str:
    """As `scale_key`, and without punctuation, so that ML(h) is MLh and mb_Lg is mbLg."""
    return scale_key(_PUNCTUATION.sub("", magnitude_type))


def family_key(magnitude_type: str) -> str:
    """Give the key of the family that a type is a variant of, or else the type's own key."""
    key = type_key(magnitude_type)
    return key if magnitude_type in _SURFACE_WAVE else _FAMILIES.get(key, key)
