"""Agencies name a place in one English form, which can be said in other languages."""

import re

from aftlight.basics.words import say, to_say

_NEAR_TOWN = re.compile(r"(\d+) km ([NESW]{1,3}) of (.+)")
_POINTS = {
    *(to_say("N"), to_say("NNE"), to_say("NE"), to_say("ENE"), to_say("E"), to_say("ESE")),
    *(to_say("SE"), to_say("SSE"), to_say("S"), to_say("SSW"), to_say("SW"), to_say("WSW")),
    *(to_say("W"), to_say("WNW"), to_say("NW"), to_say("NNW")),
}


def place_in_words(place: str) -> str:
    found = _NEAR_TOWN.fullmatch(place)
    if found is None or found[2] not in _POINTS:
        return place
    return say("{km} km {point} of {name}", km=found[1], point=say(found[2]), name=found[3])
