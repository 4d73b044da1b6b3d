import pytest

from aftlight.errors import InputError
from aftlight.regions.sites import Site, read_sites
from aftlight.regions.town_search import find_towns

SCHOOL = Site("Scuola, Città", 42.79, 13.09)


@pytest.mark.parametrize(
    "data",
    [
        'name,latitude,longitude\n"Scuola, Città",42.79,13.09\n'.encode(),
        '\ufeffLon, Lat, kind, Name\r\n\r\n13.09, 42.79, school, "Scuola, Città"'.encode(),
        'Our schools\n\n,name,latitude,longitude\n,"Scuola,\u00a0Città",42.79,13.09\n'.encode(),
        "nome;latitudine;longitudine\nScuola, Città;42,79;13,09\n;;\n".encode("cp1252"),
        "name\tlatitude\tlongitude\nScuola, Città\t42.79 N\t13.09°E\n".encode("utf-16"),
    ],
)
def test_a_list_is_read_as_spreadsheets_write_it(data):
    assert read_sites(data) == [SCHOOL]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("a,1,2\nb,95,2", "row 2, on line 3: the latitude 95 is not from -90 to 90"),
        ("a,1,east", "row 1, on line 2: longitude"),
        ("a,,2", "row 1, on line 2: it has no latitude"),
        ("a,inf,2", "row 1, on line 2"),
        (",1,2", "row 1, on line 2: its name"),
        ("a,1", "row 1, on line 2: it has 2 cells"),
        ("a,42,79,13,09", "row 1, on line 2: it has 5 cells"),
        ('"a,1,2\nb,1,2', "line 3"),
        ("", "no places"),
    ],
)
def test_a_bad_row_is_named(rows, words):
    with pytest.raises(InputError, match=words):
        read_sites(f"name,latitude,longitude\n{rows}\n".encode())


@pytest.mark.parametrize("data", [b"", b"Norcia,42.79,13.09\n", b"name,latitude,longitude (W)\na,35,117\n"])
def test_a_heading_that_cannot_be_trusted_is_refused(data):
    with pytest.raises(InputError, match="heading"):
        read_sites(data)


@pytest.mark.slow
def test_a_town_is_found_in_its_own_script_and_without_accents():
    for wanted, name, country in [
        ("norcia", "Norcia", "IT"),
        ("l aquila", "L'Aquila", "IT"),
        ("熊本", "Kumamoto", "JP"),
        ("Αθήνα", "Athens", "GR"),
        ("ΑΘΗΝΑ", "Athens", "GR"),
        ("kahramanmaras", "Kahramanmaraş", "TR"),
        ("Concepcion", "Concepción", "CL"),
        ("Петропавловск-Камч", "Petropavlovsk-Kamchatsky", "RU"),
    ]:
        found = find_towns(wanted)[0]
        assert (found.town.name, found.country) == (name, country)
    assert find_towns("") == find_towns("\n") == find_towns("zzzqqq") == find_towns("\0") == []
