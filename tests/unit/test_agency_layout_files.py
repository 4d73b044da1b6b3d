"""Simulated rows in the kinds of layout that agencies publish."""

import io
import re
import shlex
import zipfile
from datetime import datetime, timedelta
from functools import cache

import pytest

from aftlight.basics.times import from_us, parse_iso
from aftlight.catalogs.formats.options import ReadOptions, parse_columns
from aftlight.catalogs.formats.read import parse_catalog
from aftlight.errors import InputError
from aftlight.live.shipped import load_region
from tests.support.spellings import workbook

START = parse_iso("2021-03-14T20:26:41Z")
TIMES = [START + timedelta(hours=hours) for hours in (0, 1, 5, 15, 19, 40)]
NEPAL = timedelta(hours=5, minutes=45)


def read(content, **options):
    return parse_catalog(content if isinstance(content, bytes) else content.encode(), ReadOptions(**options))


def times_of(reading):
    return [from_us(each) for each in reading.catalog.time_us.tolist()]


def places_of(reading):
    return [pytest.approx(event[1:5], abs=1e-4) for event in reading.catalog]


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Latitude (°S),Lon W,Depth (m)", "31.5,70.25,16093.44"),
        ("LatitudeS,LongitudeW,depth_miles", "31.5,70.25,10"),
        ("LATITUDES,LONGITUDEW,DEPTHFT", "31.5,70.25,52800"),
        ("latitudes,longitudes,depths", "-31.5,-70.25,16.09344"),
        ("Lat S,West longitude,Depth (km below sea level)", "-31.5,-70.25,16.09344"),
        ("Latitude GDA94,Lon (WGS84),Depth Mi,Depth Km", "-31.5,-70.25,99,16.09344"),
        ("Lat (N/S),Lon (W negative),Depth,Latitude (km)", "-31.5,289.75,16.09344,2"),
        ("Latitud (ºS),Longitud (ºO),Prof.", "31.5,70.25,16.09344"),
        ("南緯,西経,深さ(km)", "31.5,70.25,16.09344"),
        ("Широта (ю.ш.),Долгота (з.д.),Глубина (м)", "31.5,70.25,16093.44"),
        ("Lat Deg,Lat Min,N/S,Lon Deg,Lon Min,E/W,Depth", "31,30,S,70,15.0,W,16.09344"),
        ("Lat-S,Long-W,Depth", "31-30.00,70:15:00,16.09344"),
        ("Lat,Lon,Depth\n(UTC),,(deg S),(deg W),(m)", "31.5,70.25,16093.44"),
    ],
)
def test_a_heading_gives_its_hemisphere_and_unit(headings, cells):
    assert places_of(read(f"time,mag,{headings}\n{START},5.6,{cells}")) == [(-31.5, -70.25, 16.09344, 5.6)]


def test_a_heading_that_the_user_names_still_gives_them():
    text = "Tid UTC+1,Bredde S,Lengde W,Dyp i m,mag\n2021-03-14 21:26:41,31.5,70.25,9000,5.6"
    columns = {"time": "Tid UTC+1", "latitude": "Bredde S", "longitude": "3", "depth": "Dyp i m"}
    reading = read(text, columns=columns)
    assert (times_of(reading), places_of(reading)) == ([START], [(-31.5, -70.25, 9, 5.6)])


def test_both_signs_under_a_hemisphere_are_refused_with_advice_that_works():
    text = f"time,Lat S,lon,mag\n{TIMES[0]},2.5,100,5\n{TIMES[1]},-1.5,100,4"
    with pytest.raises(InputError, match=r"line 3: .*both signs.*to 'latitude'.*write N in place"):
        read(text)
    assert read(text.replace("Lat S", "latitude")).catalog.latitude.tolist() == [2.5, -1.5]
    assert read(text.replace("-1.5", "N1.5")).catalog.latitude.tolist() == [-2.5, 1.5]


@pytest.mark.parametrize(
    ("headings", "whole", "short"),
    [
        ("year,month,day,hour,minute,second", "2021,3,14,20,26,41", "2021,3,15,5,7,"),
        ("date,hour,min,sec", "2021-03-14,20,26,41", "2021-03-15,5,7,-"),
        ("date,time,sec", "2021-03-14,20:26,41", "2021-03-15,05:07,"),
        ("Date (dd/mm/yyyy),HH:MM:SS", "2021-03-14,20:26:41", "2021-03-15,05:07:--"),
        ("YYMMDD,TIME", "20210314,2026 41.0", "20210315,05:07"),
        ("DDMMYY,HHMMSS", "140321,20:26:41", "150321,05:07:"),
        ("date,time", "14-Mar-21,20:26:41", "15-Mar-21,05:07"),
        ("DDMMYYYY,time", "14032021,20:26:41", "15032021,05:07"),
    ],
)
def test_a_row_with_no_seconds_is_kept_whatever_the_heading_claims(headings, whole, short):
    reading = read(f"{headings},lat,lon,mag\n{whole},1,2,3\n{short},1,2,4")
    assert times_of(reading) == [START, parse_iso("2021-03-15T05:07Z")]


def test_four_digits_among_clocks_that_keep_their_zeros_have_no_seconds():
    reading = read("date,time,lat,lon,mag\n20210314,052641,1,2,3\n20210314,1507,1,2,4")
    assert times_of(reading)[1] == parse_iso("2021-03-14T15:07Z")
    assert "no seconds" in " ".join(reading.notes)


FIXED = """\
Date       Time         Lat     Lon Depth (km)  Mag Nst Event ID Region
2021/03/14 20:26:41 -23.000-112.300       12.0  5.6  38 71000001 EASTER ISLAND
2021/03/14 21:26:41 -23.100 -99.300             3.1   8 71000002 FAR OUT AT SEA
2021/03/15 01:26:41 -23.200112.3000      114.0  4.2     71000003 LAND
"""


def test_fixed_columns_may_be_blank_or_touch():
    reading = read(FIXED)
    assert reading.catalog.longitude.tolist() == [-112.3, -99.3, 112.3]
    assert reading.catalog.depth_km.tolist() == pytest.approx([12, float("nan"), 114], nan_ok=True)
    assert reading.catalog.magnitude.tolist() == [5.6, 3.1, 4.2]
    assert reading.catalog[0].details.place == "EASTER ISLAND"


def test_spaces_may_part_a_heading_from_its_hemisphere():
    text = "DATE     ORIGIN       LAT S    LONG W  DEPTH  MAG\n"
    text += "20210314 2026 41.00 31 30.00  70 15.00   9.00  5.6"
    assert places_of(read(text)) == [(-31.5, -70.25, 9, 5.6)]


def test_the_numbers_that_a_refusal_shows_read_fixed_columns_with_no_headings():
    text = (
        "    2021-03-14 20:26:41 -23.000-112.300 12.0 5.6\nDEQ 2021-03-14 21:26:41 -23.100-112.400      3.1\n"
    )
    with pytest.raises(InputError, match=r"1='', 2='2021-03-14', .* 5='-112.300', 6='12.0', 7='5.6'"):
        read(text)
    roles = ("date", "time", "latitude", "longitude", "depth", "magnitude")
    reading = read(text, columns={role: str(at) for at, role in enumerate(roles, 2)})
    assert (times_of(reading), reading.catalog.magnitude.tolist()) == (TIMES[:2], [5.6, 3.1])


@pytest.mark.parametrize(
    "line",
    [
        "20210314  20264100  -31.5000  -70.2500   9.000  5.6  0.15  0.51  0.02  38542",
        "2021  3 14 20 26 41.000 -31.50000 -70.25000  9.000  5.60 0.000 0.000 0.000 7",
        " EHB   DEQ  2021  3 14  20 26 41.00  -31.500 -70.250   9.0 685  38 5.6 Mw HRV   5.1 mb ISC",
        "202103142026410031S3000 70W1500  900".ljust(136) + "  71000001D560",
    ],
    ids=["hypoDD input", "GrowClust input", "Centennial", "Hypoinverse"],
)
def test_layouts_that_never_have_headings(line, request):
    reading = read(line)
    assert (times_of(reading), places_of(reading)) == ([START], [(-31.5, -70.25, 9, 5.6)])
    assert reading.format == request.node.callspec.id


def two_clocks(headings, date_offset, offset=NEPAL, times=TIMES):
    rows = (f"{(t + date_offset).date()},{(t + offset).time()},{t.time()},20,-155,9,4" for t in times)
    return f"{headings},lat,lon,depth,mag\n" + "\n".join(rows)


@pytest.mark.parametrize("offset", [NEPAL, timedelta(hours=-10)])
@pytest.mark.parametrize("is_local", [True, False])
def test_the_order_of_the_rows_shows_which_clock_has_the_date(offset, is_local):
    times = [START - timedelta(hours=8), *TIMES]
    reading = read(two_clocks("Date,Here,UTC", offset * is_local, offset, times[::-1]))
    assert (times_of(reading), reading.notes) == (times, ())
    assert f"dates are {'local' if is_local else 'in UTC'}" in reading.describe()


def test_a_date_that_may_go_with_either_clock_gets_a_warning_whose_advice_works():
    for date_offset, advice in ((timedelta(), "in UTC, give ([^,]+)"), (NEPAL, r"local, give ([^(]+)")):
        text = two_clocks("Date,Local Time,UTC Time", date_offset, times=TIMES[:2])
        (note,) = read(text).notes
        words = shlex.split(re.search(advice, note)[1])
        given = dict(zip(words[::2], words[1::2], strict=True))
        reading = read(text, columns=parse_columns([given["--column"]]), time_zone=given.get("--time-zone"))
        assert (times_of(reading), reading.notes) == (TIMES[:2], ())


def test_a_local_date_beside_only_a_utc_clock_needs_its_zone():
    rows = "".join(f"{(t + NEPAL).date()},{t.time()},28,84,9,4\n" for t in TIMES)
    plain = f"Date,Time (UTC),lat,lon,depth,mag\n{rows}"
    headed = plain.replace("Date", "Local date")
    assert "--time-zone" in read(plain).notes[0]
    with pytest.raises(InputError, match="--time-zone"):
        read(headed)
    for text in (plain, headed):
        assert times_of(read(text, time_zone="Asia/Kathmandu")) == TIMES


def origin(name, latitude, status="", mode=""):
    figures = {"time": f"{START:%FT%TZ}", "latitude": latitude, "longitude": 7, "depth": 9}
    inner = "".join(f"<{tag}><value>{value}</value></{tag}>" for tag, value in figures.items())
    said = f"<evaluationStatus>{status}</evaluationStatus>" * bool(status)
    said += f"<evaluationMode>{mode}</evaluationMode>" * bool(mode)
    return f'<origin publicID="smi:x/{name}">{inner}{said}</origin>'


def magnitude(scale, value, stations=0, agency="A", status="reviewed", of="other"):
    return (
        f'<magnitude publicID="smi:x/{scale}"><mag><value>{value}</value></mag><type>{scale}</type>'
        f"<stationCount>{stations}</stationCount><creationInfo><agencyID>{agency}</agencyID></creationInfo>"
        f"<evaluationStatus>{status}</evaluationStatus><originID>smi:x/{of}</originID></magnitude>"
    )


def quakeml(*parts):
    return (
        '<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">'
        '<eventParameters publicID="smi:x/p"><event publicID="smi:x/e1">'
        "<preferredOriginID>smi:x/first</preferredOriginID><preferredMagnitudeID>smi:x/M</preferredMagnitudeID>"
        f"{''.join(parts)}</event></eventParameters></q:quakeml>"
    )


GOOD = origin("first", 46)
REJECTED = origin("first", 46, "rejected")
SOLUTIONS = [
    ((GOOD, magnitude("Mw", 8.1, 90), magnitude("MW", 8.6, agency="GCMT")), [(46, 8.6)]),
    ((GOOD, magnitude("Mw", 8.1, 9), magnitude("Mww", 8.6)), [(46, 8.6)]),
    ((GOOD, magnitude("Mw", 8.1), magnitude("Mw", 8.9), magnitude("Mw", 8.6)), [(46, 8.6)]),
    ((GOOD, magnitude("Mw", 7.5, 1), magnitude("mb", 5.1, 5), magnitude("mb", 5.6, 60)), [(46, 5.6)]),
    ((GOOD, magnitude("mb", 6.2, 300), magnitude("Ms", 7.8, 90)), [(46, 7.8)]),
    ((GOOD, magnitude("M", 7, status="rejected"), magnitude("ML", 3)), [(46, 3)]),
    ((GOOD, magnitude("M", 7, status="rejected")), []),
    ((REJECTED, origin("other", 47), magnitude("M", 7, of="first"), magnitude("ML", 3)), [(47, 3)]),
    ((REJECTED, origin("other", 47, mode="automatic"), magnitude("M", 7)), None),
    ((REJECTED, magnitude("M", 7)), None),
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("way", ["feed", "ObsPy"])
def test_rejected_solutions_are_passed_over_and_the_best_magnitude_is_taken(way):
    from obspy.io.quakeml.core import Unpickler

    from aftlight.catalogs.formats.collect import Collector
    from aftlight.catalogs.formats.obspy_events import read_obspy_catalog

    for parts, expected in SOLUTIONS:
        content = quakeml(*parts).encode()
        if way == "feed":
            reading = parse_catalog(content, ReadOptions.for_feed(TIMES[-1]))
        else:
            read_obspy_catalog(Unpickler().loads(content), collector := Collector(ReadOptions()))
            reading = collector.finish("ObsPy")
        assert [(event.latitude, event.magnitude) for event in reading.catalog] == (expected or []), parts
        assert reading.deleted_ids == (("e1",) if expected is None else ())
        assert not any(row.unreadable for row in reading.skipped)
        said = " ".join([*reading.notes, *(row.reason for row in reading.skipped)])
        assert ("rejected" in said) == ("rejected" in "".join(parts))


def test_seiscomp_and_tables_withdraw_a_rejected_event_too():
    event = '<event publicID="e1"><preferredOriginID>smi:x/first</preferredOriginID></event>'
    table = f"id,time,lat,lon,mag,evaluationstatus\ne1,{START},46,7,5.6,rejected"
    for content in (f"<seiscomp><EventParameters>{REJECTED}{event}</EventParameters></seiscomp>", table):
        reading = read(content)
        assert (len(reading.catalog), reading.deleted_ids) == (0, ("e1",))


def test_a_region_that_prefers_mw_gets_the_same_one():
    (event,) = read(quakeml(*SOLUTIONS[0][0], magnitude("mb", 7))).catalog
    assert event.details.magnitudes == {"MW": 8.6, "mb": 7}


def test_the_iscs_further_magnitudes_outlast_an_added_column():
    headings = "EVENTID,AUTHOR,DATE,TIME,LAT,LON,DEPTH,AUTHOR,TYPE,MAG,Remarks"
    text = f"{headings}\n1,ISC,2021-03-14,20:26:41,2,97,12,NEIC,Mw,8.1,checked,HRVD,MW,8.6,MOS,Mw,8.9"
    assert places_of(read(text)) == [(2, 97, 12, 8.6)]
    assert "further magnitudes" in read(text, columns={"magnitude": "MAG"}).notes[0]


def test_rows_that_line_up_only_by_chance_are_split_at_their_spaces():
    rows = "2021 3 1 10 0 41.5 9.68 -100.82 13.8 3.4 Sea\n"
    rows += "2021 3 2 9 1 41.5 8.55 -101.636 5.4 5.3 Far out at sea"
    reading = read(f"yr mo dy hr mn sec latitude longitude depth magnitude place\n{rows}")
    assert places_of(reading) == [(9.68, -100.82, 13.8, 3.4), (8.55, -101.636, 5.4, 5.3)]


def test_isf_with_no_headings_tells_magnitudes_from_phases():
    place = f"2021/03/14 20:26:41.00{'':14} 27.1000  100.2000{'':17} 12.0{'':39}ke ISC 1"
    sizes = "Mw     7.5        1 XXX 3\nmb     5.1 0.1    9 IDC 2\nmb     5.6 0.1  130 NEIC 4"
    reading = read(f"Event 7 Nowhere\n{place}\n\n{sizes}\n\nMW      8.61 123.4 Pn  20:27:41.0\nSTOP")
    assert places_of(reading) == [(27.1, 100.2, 12, 5.6)]


@cache
def sound_workbook():
    naive = datetime.combine(START.date(), START.time())
    return workbook(
        [["date", "time", "lat", "lon", "depth", "mag"], [naive.date(), naive.time(), 1, 2, 3, 4]]
    )


@pytest.mark.parametrize(
    ("part", "old", "new"),
    [
        ("styles", rb"<fill>.*?</fill>", b"<fill/>"),
        ("styles", rb"Calibri", b"A&B"),
        ("styles", rb"<fills.*", b""),
        ("sheet2", rb"<sheetPr>", b'<sheetPr><tabColor rgb="red"/>'),
        ("sheet2", rb'<c r="C2"', b'<c r="C2" s="bold"'),
        ("sheet2", rb"<t>lat</t>", b'<r><rPr><color rgb="F00"/></rPr><t>lat</t></r>'),
        ("xl/workbook.xml", rb'visibility="visible"', b'visibility="yes"'),
    ],
)
def test_damaged_styles_cost_a_workbook_nothing(part, old, new):
    sound = zipfile.ZipFile(io.BytesIO(sound_workbook()))
    with zipfile.ZipFile(output := io.BytesIO(), "w") as damaged:
        for name in sound.namelist():
            content, count = re.subn(old, new, sound.read(name)) if part in name else (sound.read(name), 1)
            assert count
            damaged.writestr(name, content)
    reading = read(output.getvalue())
    assert (times_of(reading), places_of(reading)) == ([START], [(1, 2, 3, 4)])


def xml_cells(*cells):
    return "".join(f"<Cell><Data>{each}</Data></Cell>" for each in cells)


XML_WORKBOOK = (
    '<?xml version="1.0"?><?mso-application progid="Excel.Sheet"?><Workbook xmlns:ss="s"><Worksheet><Table>'
    f"<Row>{xml_cells('date', 'time', 'note', 'lat', 'lon', 'depth', 'mag')}</Row>"
    f"<Row>{xml_cells('2021-03-14T00:00:00.000', '1899-12-31T20:26:41.000')}"
    f'<Cell ss:Index="4"><Data>1</Data><Comment><Data>9</Data></Comment></Cell>{xml_cells(2, 3, 4)}</Row>'
    "</Table></Worksheet></Workbook>"
)
PAGE = (
    "<meta charset=gb2312><table><tr><td><table><tr><th rowspan=2>编号<th colspan=5>地震"
    "<tr><th>发震时刻<br>(北京时间)<th>纬度<th>经度<th>深度<th>震级"
    "<tr><td>1<td><a>2021-03-15 04:26:41</a><td>1<td>2<td>3&nbsp;<td>4</table></table>"
).encode("gbk")


def test_what_an_export_button_calls_xls_is_read_from_files_only():
    for content in (XML_WORKBOOK.encode(), PAGE):
        reading = read(content)
        assert (times_of(reading), places_of(reading)) == ([START], [(1, 2, 3, 4)])
        with pytest.raises(InputError, match="cut off"):
            read(content[:-30])
        with pytest.raises(InputError):
            parse_catalog(content, ReadOptions.for_feed(TIMES[-1]))
    with pytest.raises(InputError, match="entities"):
        read(XML_WORKBOOK.replace("<Workbook", '<!DOCTYPE w [<!ENTITY e "x">]><Workbook'))


def test_a_region_file_may_be_in_windows_1252_only_where_that_is_plain(tmp_path):
    def load(name, encoding):
        laws = 'radius_law = "kagan"\nduration_law = "gardner-knopoff"'
        era = "[[eras]]\nstart = 2020-01-01\nmin_mainshock = 5\ncompleteness = 2"
        (tmp_path / "region.toml").write_text(f'id = "a"\nname = "{name}"\n{laws}\n{era}', encoding)
        return load_region(tmp_path / "region.toml").name

    for name in (
        "Ñuñoa – Región nº 5",
        "Valle d’Aosta è “bella”…",
        "São João, 40 km² à 36°S",
        "Île-de-Bœuf ©",
    ):
        assert load(name, "cp1252") == name
    others = {"Камчатка": "cp1251", "Zone Б": "cp1251", "Κρήτη": "cp1253", "熊本": "cp932", "東京": "cp932"}
    others |= {"Muğla": "cp1254", "Wrocław": "cp1250", "경주": "cp949", "花蓮": "cp950", "四川": "gbk"}
    for name, encoding in others.items():
        with pytest.raises(InputError, match="save it as UTF-8"):
            load(name, encoding)
