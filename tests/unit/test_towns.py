import json
import lzma

from aftlight.regions import town_search
from aftlight.regions.town_packing import pack_towns
from aftlight.regions.towns import place_name, towns_across


def test_a_place_is_named_from_a_town_or_else_by_its_coordinates():
    assert place_name(42.83, 13.11) == "4 km N of Norcia"
    assert place_name(-50.0, -120.0) == "50.0°S 120.0°W"


def test_a_map_has_its_largest_towns_first_and_leaves_out_their_suburbs():
    names = [town.name for town in towns_across(6, 36, 19, 47)]
    assert names[0] == "Rome" and "Milan" in names and "Sesto San Giovanni" not in names
    assert min(town.population for town in towns_across(-180, -90, 180, 90)) > 100_000


def test_a_map_across_180_degrees_has_the_towns_of_both_sides():
    for west in (175, -185):
        assert {"Lautoka", "Apia"} <= {town.name for town in towns_across(west, -22, west + 15, -12)}
    assert not towns_across(-125, -55, -115, -45)


def test_packed_towns_keep_their_credit_and_are_found_by_their_other_names(tmp_path, monkeypatch):
    """The towns are made up."""
    place = {"latitude": 1.5, "longitude": -2.5, "countrycode": "GR"}
    towns = {
        "1": {**place, "name": "Néa Póli", "population": 1000, "alternatenames": ["Νέα Πόλη", ""]},
        "2": {**place, "name": "Neapolis", "population": 5000, "alternatenames": []},
    }
    (source := tmp_path / "cities.json").write_text(json.dumps(towns))
    (packed := tmp_path / "packed").write_bytes(pack_towns(source))
    assert b"CC BY 4.0" in lzma.decompress(packed.read_bytes())
    monkeypatch.setattr(town_search, "NAMES_FILE", packed)
    monkeypatch.setattr(town_search, "_read_index", town_search._read_index.__wrapped__)
    assert town_search.find_towns("ΝΕΑ ΠΟΛΗ") == [(("Néa Póli", 1.5, -2.5, 1000), "GR")]
    assert [each.town.population for each in town_search.find_towns("nea")] == [5000, 1000]
    assert [each.town.population for each in town_search.find_towns("nea poli")] == [1000, 5000]
