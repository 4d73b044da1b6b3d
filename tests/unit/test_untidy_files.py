import bz2
import gzip
import io
import lzma
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from aftlight.basics.times import parse_iso, to_us
from aftlight.catalogs.formats.options import ReadOptions
from aftlight.catalogs.formats.read import parse_catalog
from aftlight.errors import InputError
from tests.support.quakes import LIVELY
from tests.support.spellings import spelt, workbook

HEADER = "time,latitude,longitude,depth,mag\n"
FIRST, SECOND = "2020-01-13T10:00:00,35.5,-117.5,8.5,4.2\n", "2020-02-01T00:00:00,35.6,-117.6,9,3.1\n"
CLEAN = HEADER + FIRST + SECOND
EXPECTED = [
    (to_us(parse_iso("2020-01-13T10:00")), 35.5, -117.5, 8.5, 4.2),
    (to_us(parse_iso("2020-02-01T00:00")), 35.6, -117.6, 9.0, 3.1),
]


def read(content, **options):
    return parse_catalog(content if isinstance(content, bytes) else content.encode(), ReadOptions(**options))


def dated(first, second, header=HEADER):
    return (
        header + FIRST.replace("2020-01-13T10:00:00", first) + SECOND.replace("2020-02-01T00:00:00", second)
    )


@pytest.mark.parametrize(
    ("content", "options"),
    [
        *((CLEAN.encode(encoding), {}) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        (f"Séismes\n{CLEAN}".encode("cp1252"), {}),
        (gzip.compress(CLEAN.encode(), mtime=0), {}),
        (CLEAN.replace(",", ";").replace(".", ","), {}),
        (CLEAN.upper().replace("\n", "\r"), {}),
        (f"My list, 2020\n\n{HEADER},,,,\n{SECOND}{FIRST}{HEADER}{FIRST}".replace("\n", "\r\n"), {}),
        (CLEAN.replace("-117.5", "242.5"), {}),
        (CLEAN.replace("35.5,-117.5", "３５．５,117.5°W"), {}),
        (dated("2020-01-13T09:59:60", "2020-01-31 24:00"), {}),
        (dated("13/01/2020 10:00", "01/02/2020 00:00"), {}),
        (dated("1/13/2020 10:00:00 AM", "2/1/2020 12:00:00 AM"), {}),
        (dated("13 Jan 2020 11:00 +01:00", "01.02.2020 00:00"), {}),
        (dated("2020-01-13,10:00", "2020/02/01,00:00:00", "date," + HEADER), {}),
        (dated("2020-01-13 19:00", "2020-02-01 09:00"), {"time_zone": "Asia/Tokyo"}),
        (dated("2020-01-13 19:00", "2020-02-01 09:00", HEADER.replace("time", "Time (JST)")), {}),
        (CLEAN.replace("depth", "Depth (m)").replace("8.5", "8500").replace(",9,", ",9000,"), {}),
        (CLEAN.replace("latitude,longitude", "longitude,latitude"), {"swap_coordinates": True}),
        (CLEAN.replace("mag", "Stärke"), {"columns": {"magnitude": "stärke"}}),
    ],
)
def test_a_file_as_people_save_it_gives_the_clean_events(content, options):
    assert [event[:5] for event in read(content, **options).catalog] == EXPECTED


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (dated("01/02/2020 10:00", "03/02/2020 00:00"), "--date-order"),
        (CLEAN.replace("8.5", "8500").replace(",9,", ",9000,"), "--depth-unit"),
        (CLEAN.replace("latitude,longitude", "longitude,latitude"), "--swap-coordinates"),
        (CLEAN.replace("time", "Local time"), "--time-zone"),
        (CLEAN.replace("depth,mag", "ML,Mw"), "--column magnitude"),
        (CLEAN.replace("mag", "size"), "--column magnitude"),
        (dated("2020-01-13", "2020-02-01"), "time of day"),
        (workbook(*[[HEADER.strip().split(",")]] * 2), "--sheet"),
        ('<!DOCTYPE q [<!ENTITY e "text">]><quakeml>&e;</quakeml>', "entities"),
        ("<quakeml>" + "<a>" * 100, "nested"),
        ("[" * 100_000, "nested"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"x")))), "packed more than"),
        (gzip.compress(CLEAN.encode())[:-9], "cut off"),
        ("<!DOCTYPE html><html></html>", "HTML"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_doubt_and_danger_are_refused_with_their_cause(content, named):
    with pytest.raises(InputError, match=named):
        read(content)


def packed_matrix():
    savemat(output := io.BytesIO(), {"a": np.zeros((50_000, 10))}, do_compression=True)
    return output.getvalue()


@pytest.mark.parametrize(
    "packed",
    [
        *(partial(module.compress, bytes(2**21)) for module in (gzip, bz2, lzma)),
        packed_matrix,
        lambda: pd.DataFrame({"mag": np.zeros(10**6)}).to_parquet(),
        lambda: pd.DataFrame({"place": ["x" * 10_000] * 1000}).to_parquet(),
    ],
    ids=["gzip", "bzip2", "xz", "MATLAB", "many Parquet rows", "long Parquet text"],
)
def test_the_unpacked_size_is_limited(packed):
    content = packed()
    assert len(content) < 2**17
    with pytest.raises(InputError, match="limit of 1 MB"):
        parse_catalog(content, limit=2**20)


def test_skipped_rows_have_lines_and_reasons_and_cost_no_others():
    bad = [
        '"2020-01-14,1,2,3,4',
        "2020-02-30T00:00:00,1,2,3,4",
        "2020-01-15T00:00:00,1,2,3,-9",
        "2020-01-16T00:00,1",
    ]
    reading = read(HEADER + FIRST + "\n".join(bad) + "\n" + SECOND, accept_skipped=True)
    assert [event[:5] for event in reading.catalog] == EXPECTED
    assert [row.line for row in reading.skipped] == [3, 4, 5, 6]
    assert [row.reason for row in reading.skipped[2:]] == ["no magnitude", "2 columns where the header has 5"]


def test_a_bar_in_a_place_name_shifts_no_column():
    text = "#EventID|Time|Latitude|Longitude|Magnitude|EventLocationName|EventType\n"
    (event,) = read(text + "1|2020-01-13T10:00:00|1|2|3|A|B|qb").catalog
    assert (event.details.place, event.event_type) == ("A|B", "quarry blast")


@pytest.mark.parametrize(
    ("headings", "encoding"),
    [
        ("Fecha y hora (UTC),Latitud,Longitud,Profundidad (km),Magnitud", "cp1252"),
        ("Tempo Origine (UTC),Latitudine,Longitudine,Profondità,Magnitudo", "utf-8"),
        ("Oluş Zamanı,Enlem,Boylam,Derinlik,Büyüklük", "cp1254"),
        ("Waktu Gempa,Lintang,Bujur,Kedalaman,Magnitudo", "utf-8"),
        ("Χρόνος Γένεσης (GMT),Γεωγρ. Πλάτος,Γεωγρ. Μήκος,Βάθος (χμ),Μέγεθος", "cp1253"),
        ("发震时刻(UTC),纬度(°),经度(°),深度(千米),震级(M)", "gb18030"),
        ("発生日時(UTC),緯度,経度,深さ,マグニチュード", "cp932"),
    ],
)
def test_headings_are_known_in_other_languages_and_their_code_pages(headings, encoding):
    reading = read(f"{headings}\n{FIRST}{SECOND}".encode(encoding))
    assert [event[:5] for event in reading.catalog] == EXPECTED
    assert reading.columns["depth"] == headings.split(",")[3]


def test_a_reading_names_its_format_its_columns_and_the_zone_that_it_assumed():
    first, second = read(CLEAN.replace("depth", "hondura")).describe().splitlines()
    assert "2 events as CSV" in first and "UTC" in first and "--time-zone" in first
    assert (
        second == "columns: time=time, latitude=latitude, longitude=longitude, magnitude=mag; unused: hondura"
    )
    assert "--time-zone" not in read(dated("2020-01-13T10:00:00Z", "2020-02-01T00:00:00Z")).describe()


def test_a_missing_depth_or_seconds_column_is_named():
    assert "--column depth=" in " ".join(read(CLEAN.replace("depth", "hondura")).notes)
    parts = "year,month,day,hour,minute,tick,lat,lon,depth,mag\n2020,1,13,10,0,5,35.5,-117.5,8.5,4.2\n"
    assert "--column second=" in " ".join(read(parts).notes)


def options_in(advice):
    """The advice of a refusal, followed to the letter."""
    return {
        "columns": dict(re.findall(r"--column (\w+)=(\S+)", advice)),
        "accept_skipped": "--accept-skipped" in advice,
        "swap_coordinates": "--swap-coordinates" in advice,
        "depth_unit": "m" if "--depth-unit m" in advice else None,
    }


@pytest.mark.parametrize(
    ("content", "headings"),
    [
        (CLEAN.replace("mag", "size"), {"magnitude": "size"}),
        (CLEAN.replace("time,latitude", "quando,nord"), {"time": "quando", "latitude": "nord"}),
        (CLEAN.replace("8.5", "8500").replace(",9,", ",9000,"), {}),
        (CLEAN.replace("latitude,longitude", "longitude,latitude"), {}),
        (CLEAN + "2020-01-32T00:00:00,35,-117,8,7.1\n", {}),
        (CLEAN + "2020-01-32T00:00:00,35,-117,8,2.1\n" * 5, {}),
    ],
)
def test_the_advice_of_a_refusal_works(content, headings):
    with pytest.raises(InputError) as refusal:
        read(content)
    options = options_in(str(refusal.value))
    assert options["columns"].keys() == headings.keys()
    assert [event[:5] for event in read(content, **options | {"columns": headings}).catalog] == EXPECTED


def test_rows_without_headings_are_read_by_column_number_as_the_refusal_says():
    with pytest.raises(InputError, match="--column time=1 --column latitude=2"):
        read(FIRST + SECOND)
    numbers = {
        role: str(n) for n, role in enumerate(("time", "latitude", "longitude", "depth", "magnitude"), 1)
    }
    assert [event[:5] for event in read(FIRST + SECOND, columns=numbers).catalog] == EXPECTED


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (b"%PDF-1.7", "PDF"),
        (b"MATLAB 7.3 MAT-file", "-v7"),
        (b"<kml></kml>", "KML"),
        (b"\x80\x04x", "pickle"),
    ],
)
def test_a_refusal_names_the_format_that_it_saw(content, named):
    with pytest.raises(InputError, match=named):
        read(content)


def test_a_rare_format_goes_to_obspy_and_is_named_where_obspy_is_absent(monkeypatch):
    phases = "# 2020 1 13 10 0 0.00 35.5 -117.5 8.5 4.2 0.1 0.2 0.1 77\nSTA1 1.5 1.0 P\n"
    reading = read(phases)
    assert ([event[:5] for event in reading.catalog], reading.format) == (EXPECTED[:1], "HYPODDPHA, by ObsPy")
    monkeypatch.setattr("aftlight.catalogs.formats.obspy_events.find_spec", lambda name: None)
    with pytest.raises(InputError, match="hypoDD phase file, which needs ObsPy"):
        read(phases)


def test_the_iscs_csv_is_read_after_a_spreadsheet_has_padded_it():
    padded = spelt("isc", LIVELY).replace(b"\n", b",,,\n")
    assert [event[:5] for event in read(padded).catalog] == [event[:5] for event in LIVELY]
