"""What a column's heading says: its name in any of several languages, and a unit or a time zone."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

from aftlight.catalogs.formats.options import ZONE_HOURS

SCALES = ("mw", "ml", "mb", "ms", "md", "mj", "mjma", "mlv")
# Too rare to tell a column of magnitudes by, but known beside that word, as in "Magnitude (MN)".
RARE_SCALES = ("mn", "mblg", "mww", "mwp", "mc", "mla", "mlh")
LOCAL = "local"
# Within a role, earlier names win. Accents, case, spaces and punctuation make no difference.
_NAMES = {
    "time": "origintime datetime timestamp timestring time eventtime ot origin timeorigin epoch "
    "fechahora fechayhora tiempoorigen tiempodeorigen horaorigen hora tiempo tempoorigine dataora dataeora "
    "orario ora tarihsaat oluşzamanı saat zaman waktugempa tanggalwaktu waktu jam timi "
    "χρόνοςγένεσης χρόνος ώρα 发震时刻 发震时间 發震時間 發震時刻 地震時間 地震时间 地震の発生時刻 発生日時 "
    "地震発生時刻 発生時刻 発震時 震源時 日時 時刻 时刻 时间 時間 발생시각 진원시 발생일시 시각 시간 "
    "dateandtime dateheure dateetheure heure datahora horaorigem herdzeit uhrzeit zeit "
    "датаивремя время hhmmss",
    "date": "date origindate eventdate yyyymmdd fecha data oluştarihi tarih tanggal tgl dags ημερομηνία "
    "发震日期 發震日期 日期 地震の発生日 発生日 年月日 日付 발생일 날짜 일자 дата datum",
    "year": "year yr yyyy yyy decimalyear decyear año anno yıl tahun έτος 年 yy ano année jahr год 년",
    "month": "month mo mon mes mese ay bulan μήνας 月 mois monat месяц 월",
    "day": "day da dy dd día giorno gün hari ημέρα 日 jour tag день 일",
    "hour": "hour ho hr hh 时 時 stunde час 시",
    "minute": "minute mi min mn minuto minutos minuti dakika menit λεπτά λεπτό 分 minutes мин 분",
    "second": "second se sec ss seconds ssss segundo segundos seg secondo secondi saniye detik "
    "δευτερόλεπτα 秒 secs seconde sekunde сек 초",
    "latitude": "latitude lat evla latitud latitudine enlem lintang breidd γεωγραφικόπλάτος γεωγρπλάτος "
    "γπλάτος πλάτος 纬度 震中纬度 緯度 震央緯度 北緯 北纬 南緯 南纬 위도 북위 남위 широта breite breitengrad "
    "шир latit",
    "longitude": "longitude lon long lng longtitude evlo longitud longitudine boylam bujur lengd "
    "γεωγραφικόμήκος γεωγρμήκος γμήκος μήκος 经度 震中经度 經度 震央經度 経度 東経 東經 东经 西経 西經 西经 "
    "경도 동경 서경 долгота länge längengrad долг longit",
    "depth": "depth dep evdp focaldepth profundidad profondità prof derinlik der kedalaman dypi "
    "εστιακόβάθος βάθος 深度 震源深度 深さ 震源の深さ 깊이 "
    "глубина глуб profundidade profondeur tiefe",
    "magnitude": "magnitude mag m xm preferredmagnitude prefmag "
    "magnitudo magnitud magn büyüklük kekuatan μέγεθος 震级 震級 规模 規模 "
    "芮氏規模 マグニチュード 규모 магнитуда",
    "magnitude_type": "magtype magnitudetype preferredmagnitudetype magt "
    "mtype typemag tipomag tipomagnitud tipodemagnitud tipomagnitudo "
    "büyüklüktipi tipemagnitudo τύποςμεγέθους 震级类型",
    "id": "eventid publicid id evid unid evento idevento depremkodu",
    "type": "eventtype type et evtype etype tipoevento tipo tip tür jenis τύπος 事件类型 地震类型",
    "place": "place eventlocationname locationname location region remark localización "
    "referenciadelocalizacion referencia lugar zona località yer wilayah lokasi περιοχή επίκεντρο "
    "参考位置 参考地点 位置 震央地名 위치",
    "status": "status evaluationstatus",
}
ROLES = tuple(_NAMES)
_UNITS = {
    word: unit
    for unit, words in {
        "other": "n s m",
        "utc": "utc gmt ut",
        LOCAL: "local locale lt yerel lokal τοπική ist cst pst bst",
        "bjt": "北京时间",
        "jst": "日本時間",
        **{
            word: word
            for word in (*SCALES, *RARE_SCALES, *map(str.lower, ZONE_HOURS))
            if word not in ("bjt", "jst")
        },
    }.items()
    for word in (*words.split(), unit)
}
SOUTH, WEST = "s", "w"
# What may stand beside the name of a coordinate or of the depth, by the unit that it gives.
_OF_ANY_PLACE = (
    "in en of epicentre epicenter epicentral epicentro hypocentre hypocenter hypocentral origin event"
)
_OF_DEGREES = (
    f"{_OF_ANY_PLACE} deg degs degrees degree decimal dec dd dms grados gradi graus degrés grad derece "
    "derajat geographic geodetic datum град гр 度 도 positive pos"
)
_NEGATIVE = "negative neg minus negativo negativa"
_QUALIFIERS = {
    "latitude": {
        "": f"{_OF_DEGREES} {_NEGATIVE} o y ш",
        "n": "n on degn north northern norte nord kuzey utara lu β βόρειο с сш северная 北 北緯 北纬 북 북위",
        SOUTH: "s os south southern sur sud sul güney selatan ls ν νότιο ю юш южная 南 南緯 南纬 남 남위",
    },
    "longitude": {
        "": f"{_OF_DEGREES} {_NEGATIVE} x д",
        "e": "e oe dege east eastern este est leste ost doğu timur bt α ανατολικό в вд восточная "
        "東 东 東経 東經 东经 동 동경",
        WEST: "w ow degw west western oeste ovest ouest batı barat bb δ δυτικό з зд западная "
        "西 西経 西經 西经 서 서경",
    },
    "depth": {
        "": f"{_OF_ANY_PLACE} focal below sea level surface bsl msl",
        "km": "km kms kilometres kilometers kilometros chilometri χμ χλμ км 千米 公里",
        "m": "m metres meters metre meter metros metri м μ 米 メートル 미터",
        "miles": "miles mile mi millas",
        "feet": "feet ft pies",
    },
}
_DATUM = re.compile(
    r"(?:wgs|gda|agd|nad|etrs|itrf|nzgd|jgd|cgcs|twd|grs|epsg|sirgas|ed(?=.?50)|sad(?=.?69))[ _:-]?\d{2,5}"
    r"|(?<![a-z])(?:wgs|gda|sirgas)",
    re.IGNORECASE,
)
# As in "Longitude (-W)" or "Latitude (S < 0)", which explain the minus and give no hemisphere.
_EXPLAINS_MINUS = re.compile(r"[(\[] ?-|- ?[)\]]|< ?0")
_AGENCIES = ("gcmt", "cmt", "hrv", "hrvd", "usgs", "neic", "isc", "iscgem", "gfz", "emsc", "idc", "ingv")
_DATE_PATTERN = re.compile(r"y{2,4}m{2,3}dd|ddm{2,3}y{2,4}|m{2,3}ddy{2,4}")
_TIME_PATTERN = re.compile(rf"({_DATE_PATTERN.pattern})?t?(hhmm|hrmn)(s*|sec)")
_AREAS = "Africa|America|Antarctica|Arctic|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc|US|Canada|Chile"
_ZONE = re.compile(
    rf"(?:UTC|GMT) ?[+-] ?\d[\d:]*|(?<=\()[+-]\d[\d:]*|(?<=\()(?:{_AREAS})/[A-Z][\w/]+", re.IGNORECASE
)
_CLOCK_PATTERN = re.compile(r"[ymdhstz]+|sec|iso|iso8601|24h|")


class Heading(NamedTuple):
    name: str
    unit: str = ""
    # Whether more than the name is given, as in "Lat (WGS84)".
    is_qualified: bool = False


def _words(text: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", text.replace("º", "")).casefold().replace("\u0131", "i")
    return re.findall(r"[^\W_]+", "".join(each for each in plain if not unicodedata.combining(each)))


NAMES = {role: ["".join(_words(name)) for name in names.split()] for role, names in _NAMES.items()}
KNOWN_NAMES = {name for names in NAMES.values() for name in names} | set(SCALES)
_OF_TIME = {*NAMES["time"], *NAMES["date"]}
_UNIT_OF = {
    role: {"".join(_words(word)): unit for unit, words in units.items() for word in words.split()}
    for role, units in _QUALIFIERS.items()
}
PLACE_ROLES = tuple(_QUALIFIERS)
_OF_PLACE = {name: role for role in PLACE_ROLES for name in NAMES[role]}
_PLACE_NAMES = tuple(_OF_PLACE)
_MOST_PLACE_WORDS = 6


def _place_words(cell: str) -> list[str]:
    """A capital begins a word, as in "LatitudeS", and a datum is left out, as none moves a place far."""
    plain = unicodedata.normalize("NFKC", cell[:200].replace("º", "°").replace("˚", "°"))
    return _words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _DATUM.sub(" ", plain)))


def place_unit(role: str, cell: str) -> str:
    """The hemisphere or the unit of depth that a heading gives, whether or not its name is known."""
    words = _place_words(cell)
    units = _UNIT_OF[role]
    # In one case throughout, as in "LONGITUDEW", nothing shows where the name ends.
    glued = [word for word in words if word not in NAMES[role]]
    endings = [word.removeprefix(name) for word in glued for name in NAMES[role] if word.startswith(name)]
    found = {units.get(word, "") for word in words} - {""}
    found = found or {units.get(each, "") for each in endings if each != "s"} - {""}
    explains_minus = _EXPLAINS_MINUS.search(cell) or set(words) & set(_NEGATIVE.split())
    if role != "depth" and explains_minus:
        return ""
    return found.pop() if len(found) == 1 else ""


def _place_heading(cell: str) -> Heading | None:
    """A coordinate or the depth, if every other word is one that may stand beside that name."""
    words = _place_words(_EXPLAINS_MINUS.sub(" ", cell))
    for start, end in combinations(range(min(len(words), _MOST_PLACE_WORDS) + 1), 2):
        joined = "".join(words[start:end])
        rest = [*words[:start], *words[end:]]
        for name in filter(joined.startswith, _OF_PLACE) if joined.startswith(_PLACE_NAMES) else ():
            role = _OF_PLACE[name]
            ending = joined.removeprefix(name)
            others = [*rest, ending] if ending else rest
            if ending != "s" and all(word in _UNIT_OF[role] for word in others):
                return Heading(name, place_unit(role, cell), bool(others) or bool(_DATUM.search(cell)))
    return None


def in_view_of_other_coordinate(cell: str, others: Sequence[Heading]) -> Heading | None:
    """Read the two hemispheres that may be something else, where the other coordinate gives its own.

    "LATITUDES" may be a plural, and the O of "Longitud (O)" may stand for the sign of degrees.
    """
    words = _place_words(cell)
    stated = {_OF_PLACE.get(each.name) for each in others if each.unit}
    name = "".join(words)[:-1]
    if words and words[-1].endswith("s") and name in _OF_PLACE:
        is_south = _OF_PLACE[name] == "latitude" and "longitude" in stated
        return Heading(name, SOUTH if is_south else "", True)
    if words[-1:] == ["o"] and name in NAMES["longitude"]:
        # In German, O is east.
        is_west = "latitude" in stated and name.startswith("lon")
        return Heading(name, WEST if is_west else "", True)
    return None


def is_zone(unit: str) -> bool:
    return unit.upper() in ("UTC", LOCAL.upper(), *ZONE_HOURS) or re.search("[-+/]", unit) is not None


def stated_zone(cell: str) -> str:
    """Of a column of times whose name is not known."""
    if zone := _ZONE.search(cell):
        return zone[0]
    units = (_UNITS.get(word, "") for word in _place_words(cell))
    return next(filter(is_zone, units), "")


def qualifies(word: str, heading: str) -> bool:
    """Whether a word gives the heading before it a hemisphere, a unit or a zone, as in "Lat S"."""
    whole = read_heading(f"{heading} {word}")
    # M may as well head the magnitudes.
    if whole.name != read_heading(heading).name or word.lower() == "m":
        return False
    return bool(whole.unit) if whole.name in _OF_PLACE else whole.name in _OF_TIME and is_zone(whole.unit)


def date_pattern(cell: str) -> str:
    """The order that a heading such as "Date (dd/mm/yy)" claims: "ymd", "dmy", "mdy" or none."""
    found = _DATE_PATTERN.search("".join(_words(cell)))
    return "".join(dict.fromkeys(found[0])) if found else ""


def _pattern_name(joined: str) -> str:
    """Only the role is taken from a pattern such as YYMMDD, since the values often have another."""
    if _DATE_PATTERN.fullmatch(joined):
        return "yyyymmdd"
    return "hhmmss" if _TIME_PATTERN.fullmatch(joined) else joined


@lru_cache(maxsize=4096)
def read_heading(cell: str) -> Heading:
    """Part a name from its unit: "Depth (km)", "depth_km" and "DepthKm" are all "depth" in "km"."""
    cell = unicodedata.normalize("NFKC", cell[:200].replace("º", "°")).replace("−", "-")
    zone = _ZONE.search(cell)
    if zone and (rest := read_heading(cell.replace(zone[0], ""))).name in _OF_TIME:
        return Heading(rest.name, zone[0])
    if place := _place_heading(cell):
        return place
    words = _words(cell)
    for count in range(len(words), 0, -1):
        name = _pattern_name("".join(words[:count]))
        rest_words = words[count:]
        if name in KNOWN_NAMES and name not in _OF_PLACE and all(word in _UNITS for word in rest_words):
            return Heading(name, _UNITS[rest_words[-1]] if rest_words else "")
        if name in SCALES and "".join(rest_words) in _AGENCIES:
            return Heading(name, name)
        if name in _OF_TIME and _pattern_name("".join(rest_words)) in ("yyyymmdd", "hhmmss"):
            return Heading(name)
    if words and _UNITS.get(words[0]) in ("utc", LOCAL):
        return Heading("".join(words[1:]) or "time", _UNITS[words[0]])
    joined = "".join(words)
    for ending in ("utc", "gmt"):
        if joined.endswith(ending) and joined.removesuffix(ending) in KNOWN_NAMES:
            return Heading(joined.removesuffix(ending), _UNITS[ending])
    outside, inside = map(_words, [*re.split(r"[(\[]", cell, maxsplit=1), ""][:2])
    units = [_UNITS[word] for word in inside if word in _UNITS]
    if (name := "".join(outside)) in _OF_TIME:
        zones = [unit for unit in units if unit == "utc" or unit.upper() in ZONE_HOURS]
        # What is no pattern, as in "Time (Philippine Time)", is taken to name a place.
        is_pattern = _CLOCK_PATTERN.fullmatch("".join(inside))
        return Heading(name, zones[0] if zones else "" if is_pattern else LOCAL)
    if name in NAMES["depth"] and (unit := place_unit("depth", cell)):
        return Heading(name, unit, True)
    return Heading(joined)
