import pytest

from aftlight.catalogs.catalog import Catalog
from aftlight.catalogs.conversion_notes import conversion_notes
from aftlight.catalogs.magnitudes import MagnitudeRule
from app.cli.inputs import Reader
from tests.support.quakes import make_region, quake
from tests.support.spellings import exported


def rule_adding(prefer=(), scale="", **intercepts):
    conversions = {name: {"slope": 1, "intercept": each} for name, each in intercepts.items()}
    return MagnitudeRule(scale=scale, prefer=prefer, conversions=conversions)


def catalog_of(*types):
    return Catalog.of(quake(f"e{n}", n, 3, magnitude_type=kind) for n, kind in enumerate(types))


@pytest.mark.parametrize(
    ("types", "added"),
    [
        ("ML ml MLhc MLh ML(h) ml_h", 1),
        ("MLv ML(v)", 2),
        ("Mw Mww mwr Mwc", 3),
        ("mb MB", 4),
        ("mB mB_BB mb_Lg MLg MLH Mlr Mwp Mw(mB) Md Ms_20 corrected", 0),
    ],
)
def test_a_familys_conversion_covers_its_variants_and_nothing_else(types, added):
    rule = rule_adding(ML=1, MLv=2, Mw=3, mb=4, Ms=5, M=6, corrected=7)
    assert {rule.apply(3, kind, {}) for kind in types.split()} == {3 + added}


def test_a_preference_covers_the_variants_that_the_region_does_not_name():
    rule = rule_adding(prefer=("Mw", "ML", "Mwr"), MLv=0.5)
    assert rule.apply(4, "mb", {"Mwb": 5, "Mww": 6, "ML": 3}) == 6
    assert rule.apply(4, "Mwb", {"Mww": 6}) == 4
    assert rule.apply(4, "Mww", {"mw": 6}) == 6
    assert rule.apply(4, "Mwr", {"MLhc": 3}) == 3
    assert rule.apply(4, "mb", {"MLv": 3, "Mwp": 5}) == 4
    assert rule.apply(4, "corrected", {"Mw": 6}) == 4


def test_reading_a_file_names_the_types_without_a_conversion_of_their_own(tmp_path, capsys):
    catalog = catalog_of("MLhc", "MLhc", "ml", "Mw", "Md", "", "corrected")
    (path := tmp_path / "types.csv").write_text(exported("csv", list(catalog)))
    Reader().read(path, make_region(magnitude=rule_adding(scale="Mw", ML=1)))
    said = capsys.readouterr().err
    assert "family's conversion: MLhc as ML (2 events)\n" in said
    assert "used as given: Md (1 event), no type (1 event)\n" in said
    assert not list(conversion_notes(catalog, rule_adding(prefer=("ML",))))
