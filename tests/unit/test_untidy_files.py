import gzip

import pytest

from aftlight.errors import InputError
from aftlight.formats.options import ReadOptions
from aftlight.formats.read import parse_catalog
from aftlight.times import parse_iso, to_us
from tests.support.spellings import workbook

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
        (gzip.compress(CLEAN.encode()), {}),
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


def test_the_unpacked_size_is_limited():
    with pytest.raises(InputError, match="limit of 1 MB"):
        parse_catalog(gzip.compress(bytes(2**21)), limit=2**20)


def test_skipped_rows_have_lines_and_reasons_and_cost_no_others():
    bad = [
        '"2020-01-14,1,2,3,4',
        "2020-02-30T00:00:00,1,2,3,4",
        "2020-01-15T00:00:00,1,2,3,-9",
        "2020-01-16T00:00,1",
    ]
    reading = read(HEADER + FIRST + "\n".join(bad) + "\n" + SECOND)
    assert [event[:5] for event in reading.catalog] == EXPECTED
    assert [row.line for row in reading.skipped] == [3, 4, 5, 6]
    assert [row.reason for row in reading.skipped[2:]] == ["no magnitude", "2 columns where the header has 5"]


def test_a_bar_in_a_place_name_shifts_no_column():
    text = "#EventID|Time|Latitude|Longitude|Magnitude|EventLocationName|EventType\n"
    (event,) = read(text + "1|2020-01-13T10:00:00|1|2|3|A|B|qb").catalog
    assert (event.details.place, event.event_type) == ("A|B", "quarry blast")
