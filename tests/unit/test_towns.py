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
