"""What a column's heading says: its name in any of several languages, and a unit or a time zone."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from aftlight.catalogs.formats.options import ZONE_HOURS

SCALES = ("mw", "ml", "mb", "ms", "md", "mj", "mjma", "mlv")
LOCAL = "local"
# Within a role, earlier names win. Accents, case, spaces and punctuation make no difference.
_NAMES = {
    "time": "origintime datetime timestamp timestring time eventtime ot origin timeorigin epoch "
    "fechahora fechayhora tiempoorigen tiempodeorigen horaorigen hora tiempo tempoorigine dataora dataeora "
    "orario ora tarihsaat oluşzamanı saat zaman waktugempa tanggalwaktu waktu jam timi "
    "χρόνοςγένεσης χρόνος ώρα 发震时刻 发震时间 發震時間 發震時刻 地震時間 地震时间 地震の発生時刻 発生日時 "
    "地震発生時刻 発生時刻 発震時 震源時 日時 時刻 时刻 时间 時間",
    "date": "date origindate eventdate yyyymmdd fecha data oluştarihi tarih tanggal tgl dags ημερομηνία "
    "发震日期 發震日期 日期 地震の発生日 発生日 年月日 日付",
    "year": "year yr yyyy yyy decimalyear decyear año anno yıl tahun έτος 年",
    "month": "month mo mon mes mese ay bulan μήνας 月",
    "day": "day da dy dd día giorno gün hari ημέρα 日",
    "hour": "hour ho hr hh 时 時",
    "minute": "minute mi min mn minuto minutos minuti dakika menit λεπτά λεπτό 分",
    "second": "second se sec ss seconds ssss segundo segundos seg secondo secondi saniye detik "
    "δευτερόλεπτα 秒",
    "latitude": "latitude lat evla latitud latitudine enlem lintang breidd γεωγραφικόπλάτος γεωγρπλάτος "
    "γπλάτος πλάτος 纬度 震中纬度 緯度 震央緯度 北緯 北纬",
    "longitude": "longitude lon long lng longtitude evlo longitud longitudine boylam bujur lengd "
    "γεωγραφικόμήκος γεωγρμήκος γμήκος μήκος 经度 震中经度 經度 震央經度 経度 東経 東經 东经",
    "depth": "depth dep evdp focaldepth profundidad profondità prof derinlik der kedalaman dypi "
    "εστιακόβάθος βάθος 深度 震源深度 深さ 震源の深さ",
    "magnitude": "magnitude mag m xm magnitudo magnitud magn büyüklük kekuatan μέγεθος 震级 震級 规模 規模 "
    "芮氏規模 マグニチュード",
    "magnitude_type": "magtype magnitudetype mtype typemag tipomag tipomagnitud tipodemagnitud tipomagnitudo "
    "büyüklüktipi tipemagnitudo τύποςμεγέθους 震级类型",
    "id": "eventid publicid id evid unid evento idevento depremkodu",
    "type": "eventtype type et evtype etype tipoevento tipo tip tür jenis τύπος 事件类型 地震类型",
    "place": "place eventlocationname locationname location region remark localización "
    "referenciadelocalizacion referencia lugar zona località yer wilayah lokasi περιοχή επίκεντρο "
    "参考位置 参考地点 位置 震央地名",
    "status": "status",
}
ROLES = tuple(_NAMES)
_UNITS = {
    word: unit
    for unit, words in {
        "km": "km kms χμ χλμ 千米 公里",
        "m": "m metres meters metros metri 米",
        "deg": "deg degrees degree decimal grados gradi n e north east norte este nord est β α 度",
        "s": "s south sur sud",
        "w": "w west oeste ovest",
        "utc": "utc gmt ut",
        LOCAL: "local locale lt yerel lokal τοπική ist cst pst bst",
        "bjt": "北京时间",
        "jst": "日本時間",
        **{word: word for word in (*SCALES, *map(str.lower, ZONE_HOURS)) if word not in ("bjt", "jst")},
    }.items()
    for word in (*words.split(), unit)
}
_ZONE = re.compile(
    r"(?:UTC|GMT) ?[+-] ?\d[\d:]*|(?<=\()[+-]\d[\d:]*|(?<=\()[A-Z][a-z]+/[A-Z][\w/]+", re.IGNORECASE
)
_CLOCK_PATTERN = re.compile(r"[ymdhstz]+|sec|iso|iso8601|24h|")


class Heading(NamedTuple):
    name: str
    unit: str = ""


def _words(text: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", text.replace("º", "")).casefold().replace("\u0131", "i")
    return re.findall(r"[^\W_]+", "".join(each for each in plain if not unicodedata.combining(each)))


NAMES = {role: ["".join(_words(name)) for name in names.split()] for role, names in _NAMES.items()}
KNOWN_NAMES = {name for names in NAMES.values() for name in names} | set(SCALES)
_OF_TIME = {*NAMES["time"], *NAMES["date"]}


@lru_cache(maxsize=4096)
def read_heading(cell: str) -> Heading:
    """Part a name from its unit: "Depth (km)", "depth_km" and "DepthKm" are all "depth" in "km"."""
    cell = unicodedata.normalize("NFKC", cell[:200].replace("º", "°")).replace("−", "-")
    zone = _ZONE.search(cell)
    if zone and (rest := read_heading(cell.replace(zone[0], ""))).name in _OF_TIME:
        return Heading(rest.name, zone[0])
    words = _words(cell)
    for count in range(len(words), 0, -1):
        name, rest_words = "".join(words[:count]), words[count:]
        if name in KNOWN_NAMES and all(word in _UNITS for word in rest_words):
            return Heading(name, _UNITS[rest_words[-1]] if rest_words else "")
    if words and _UNITS.get(words[0]) in ("utc", LOCAL):
        return Heading("".join(words[1:]) or "time", _UNITS[words[0]])
    joined = "".join(words)
    for ending in ("km", "utc", "gmt"):
        if joined.endswith(ending) and joined.removesuffix(ending) in KNOWN_NAMES:
            return Heading(joined.removesuffix(ending), _UNITS[ending])
    outside, inside = map(_words, [*re.split(r"[(\[]", cell, maxsplit=1), ""][:2])
    units = [_UNITS[word] for word in inside if word in _UNITS]
    if (name := "".join(outside)) in _OF_TIME:
        zones = [unit for unit in units if unit == "utc" or unit.upper() in ZONE_HOURS]
        # What is no pattern, as in "Time (Philippine Time)", is taken to name a place.
        is_pattern = _CLOCK_PATTERN.fullmatch("".join(inside))
        return Heading(name, zones[0] if zones else "" if is_pattern else LOCAL)
    return Heading(name, "km") if name in NAMES["depth"] and "km" in units else Heading(joined)
