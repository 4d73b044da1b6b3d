"""The same events written in each format that is read."""

import io
import json

import openpyxl
import pandas as pd
from scipy.io import savemat

from aftlight.basics.times import from_us, iso
from aftlight.catalogs.catalog import Catalog
from aftlight.catalogs.formats.export import WRITERS
from aftlight.catalogs.formats.options import JST
from app.cli.demo.fdsn_server import fdsn_text


def exported(form, events):
    WRITERS[form](Catalog.of(events), output := io.StringIO())
    return output.getvalue()


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(output := io.BytesIO())
    return output.getvalue()


def _lines(header, row):
    return lambda events: header + "".join(row(e, from_us(e.time_us)) + "\n" for e in events)


def _seconds(time):
    return f"{time.second}.{time.microsecond // 10_000:02d}"


def _jma(e, time):
    time = time.astimezone(JST)
    north, east = (
        f"{'-' if value < 0 else ' '}{int(abs(value)):{width}d}{round(abs(value) % 1 * 6000):04d}    "
        for value, width in ((e.latitude, 2), (e.longitude, 3))
    )
    size = f"{round(e.depth_km * 100):5d}   {round(e.magnitude * 10):02d}J"
    return f"J{time:%Y%m%d%H%M%S}{time.microsecond // 10_000:02d}    {north}{east}{size}".ljust(96)


def _geojson(events):
    features = [
        {
            "geometry": {"coordinates": [e.longitude, e.latitude, e.depth_km]},
            "properties": {"time": e.time_us // 1000, "mag": e.magnitude},
        }
        for e in events
    ]
    return json.dumps({"features": features})


def _xlsx(events):
    rows = [[from_us(e.time_us).replace(tzinfo=None), *e[1:5]] for e in events]
    return workbook([["Catalogue"], [], ["Origin time (UTC)", "Lat", "Lon", "Depth (km)", "ML"], *rows])


def _ndk(e, time):
    exponent, fraction = divmod(1.5 * e.magnitude + 16.1, 1)
    return (
        f"PDEW {time:%Y/%m/%d %H:%M:%S}.{time.microsecond // 100_000} {e.latitude:6.2f} {e.longitude:7.2f} "
        f"{e.depth_km:5.1f} 0.0 0.0 NOWHERE\nC{e.time_us // 10_000:<15d}B: 50\nCENTROID:      0.0 0.1\n"
        f"{exponent:2.0f}  1.000\n{'V10':48}{10**fraction:8.3f}  90 45"
    )


def _isf(e, time):
    return (
        f"Event {e.time_us // 10_000} Nowhere\n   Date       Time        Err   RMS Latitude Longitude\n"
        f"{time:%Y/%m/%d %H:%M:%S}.{time.microsecond // 10_000:02d}{'':14}{e.latitude:8.4f} "
        f"{e.longitude:9.4f}{'':17}{e.depth_km:5.1f}{'':39}ke ISC 1\n\nMagnitude  Err Nsta Author\n"
        f"mb    {e.magnitude:4.1f} 0.1   30 ISC 1\n"
    )


def _nordic(e, t):
    return (
        f" {t.year} {t.month:2d}{t.day:2d} {t:%H%M} {t.second + t.microsecond / 1e6:4.1f} L "
        f"{e.latitude:7.3f}{e.longitude:8.3f}{e.depth_km:5.1f}  TES  9 0.3{e.magnitude:4.1f}LTES{'1':>17}\n"
    )


def _scsn(e, time):
    north, east = (
        f"{'-' * (value < 0) + str(int(abs(value))):>{width}} {abs(value) % 1 * 60:5.2f}"
        for value, width in ((e.latitude, 4), (e.longitude, 4))
    )
    return (
        f"{time:%Y %m %d  %H %M %S}.{time.microsecond // 10_000:02d}{north}{east} A {e.magnitude:3.1f}"
        f"{e.depth_km:10.2f} 40     0.15  {abs(e.time_us) // 10_000}"
    )


def _seiscomp(events):
    def value(name, figure):
        return f"<{name}><value>{figure}</value></{name}>"

    origins = (
        f'<origin publicID="o{n}">{value("time", iso(from_us(e.time_us)))}{value("latitude", e.latitude)}'
        f"{value('longitude', e.longitude)}{value('depth', e.depth_km)}"
        f'<magnitude publicID="m{n}">{value("magnitude", e.magnitude)}</magnitude></origin>\n'
        for n, e in enumerate(events)
    )
    links = (
        f'<event publicID="e{n}"><preferredOriginID>o{n}</preferredOriginID>'
        f"<preferredMagnitudeID>m{n}</preferredMagnitudeID></event>\n"
        for n in range(len(events))
    )
    return f"<seiscomp><EventParameters>{''.join(origins)}{''.join(links)}</EventParameters></seiscomp>"


def _matlab(events):
    rows = [
        [e.longitude, e.latitude, t.year, t.month, t.day, e.magnitude, e.depth_km, t.hour, t.minute, seconds]
        for e in events
        for t in [from_us(e.time_us)]
        for seconds in [float(_seconds(t))]
    ]
    savemat(output := io.BytesIO(), {"a": rows})
    return output.getvalue()


def frame(events):
    rows = [[from_us(e.time_us), *e[1:5]] for e in events]
    return pd.DataFrame(rows, columns=["time", "latitude", "longitude", "depth", "magnitude"])


SPELLINGS = {
    **{form: lambda events, form=form: exported(form, events) for form in WRITERS},
    "fdsn": lambda events: fdsn_text(Catalog.of(events)),
    "geojson": _geojson,
    "xlsx": _xlsx,
    "jma": _lines("", _jma),
    "ndk": _lines("", _ndk),
    "isf": _lines("DATA_TYPE BULLETIN IMS1.0:short\n", _isf),
    "nordic": _lines("", _nordic),
    "scsn": _lines("#YYY MM DD  HH mm SS.ss  LATITUDE LONGITUDE Q MAG     DEPTH NPH    RMS   EVID\n", _scsn),
    "seiscomp": _seiscomp,
    "matlab": _matlab,
    "parquet": lambda events: frame(events).to_parquet(),
    "isc": _lines(
        "EVENTID,AUTHOR,DATE,TIME,LAT,LON,DEPTH,DEPFIX,AUTHOR,TYPE,MAG\n",
        lambda e, t: (
            f"{e.time_us},ISC,{t:%Y-%m-%d,%H:%M:%S.%f},{e.latitude},{e.longitude},{e.depth_km},,"
            f"IDC,mb,2.5,GCMT,MW,{e.magnitude}"
        ),
    ),
    "hypodd": _lines(
        "",
        lambda e, t: (
            f"{abs(e.time_us) // 10_000} {e.latitude} {e.longitude} {e.depth_km} 1.0 2.0 3.0 1.0 1.0 1.0 "
            f"{t:%Y %m %d %H %M} {_seconds(t)} {e.magnitude} 10 12 40 30 0.01 0.05 1"
        ),
    ),
    "growclust": _lines(
        "",
        lambda e, t: (
            f"{t:%Y %m %d %H %M} {_seconds(t)} {abs(e.time_us) // 10_000} {e.latitude} {e.longitude} "
            f"{e.depth_km} {e.magnitude} 1 1 6 3 12 10 0.00 0.01 -1.0 -1.0 -1.0 39.5 -119.9 12.0"
        ),
    ),
    "compact": _lines(
        "FECHA_UTC;HORA_UTC;LATITUD;LONGITUD;PROFUNDIDAD;MAGNITUD;LUGAR\n",
        lambda e, t: f"{t:%Y%m%d;%H%M%S.%f};{e.latitude};{e.longitude};{e.depth_km};{e.magnitude};Ica; Perú",
    ),
    "csep": _lines("", lambda e, t: f"{e.longitude},{e.latitude},{e.magnitude},{iso(t)[:-1]},{e.depth_km},,"),
    "zmap14": _lines(
        "",
        lambda e, t: (
            f"{e.longitude} {e.latitude} {t:%Y %m %d} {e.magnitude} {e.depth_km} "
            f"{t:%H %M} {_seconds(t)} 1 NaN 0 CI"
        ),
    ),
    "scedc": _lines(
        "<PRE>\n",
        lambda e, t: (
            f"{t:%Y/%m/%d %H:%M:%S.%f} eq l {e.magnitude} l {e.latitude} {e.longitude} "
            f"{e.depth_km} A {hash(e[:5])} 1 2"
        ),
    ),
    "noa": _lines(
        " DATE TIME LAT. LONG. DEPTH MAGNITUDE\n (GMT) (N) (E) (km) (Local)\n",
        lambda e, t: (
            f" {t:%Y %b %d %H %M} {_seconds(t)} {e.latitude} {e.longitude} {e.depth_km} {e.magnitude}"
        ),
    ),
    "horus": _lines(
        "Year\tMo\tDa\tHo\tMi\tSe\tLat\tLon\tDepth\tMw\t\n",
        lambda e, t: "\t".join(map(str, (*t.timetuple()[:5], _seconds(t), *e[1:5], ""))),
    ),
}


def spelt(form: str, events: list) -> bytes:
    content = SPELLINGS[form](events)
    return content if isinstance(content, bytes) else content.encode()
