import ast

from tests.support.releases import ROOT

COVERAGE_COLUMNS = {
    "coverage",
    "uploaded",
    "read_through",
    "fresh_until",
    "stale",
    "stated",
    "checked_at",
    "stalls_at",
}


def test_only_one_module_writes_a_regions_coverage():
    writers = {
        str(path.relative_to(ROOT))
        for path in (ROOT / "app").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and node.attr in COVERAGE_COLUMNS
    }
    assert writers == {"app/ingest/coverage/judging.py"}
