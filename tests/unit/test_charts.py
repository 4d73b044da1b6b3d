from xml.etree import ElementTree

from aftlight.models.sequences.records import Quake
from app.web.dashboard.charts import MagnitudeChart
from app.web.dashboard.routes import templates
from tests.support.quakes import after


def quake(hours, magnitude):
    return Quake(id="<b>", time=after(hours), magnitude=magnitude, latitude=0, longitude=0, depth_km=None)


def test_dots_lie_on_their_grid_lines_and_are_marked_from_exactly_one_and_two_below():
    aftershocks = [quake(1, size) for size in (7.3, 7.2, 6.3, 6.2, 6.0)]
    drawn = templates.get_template("charts.html").module.magnitudes(
        MagnitudeChart(quake(0, 8.3), aftershocks, 24)
    )
    chart = ElementTree.fromstring(drawn)
    dots = chart.findall("circle")
    assert [each.get("class") for each in dots] == ["strong", "counted", "counted", "small", "small", "main"]
    labels = {each.text: each for each in chart.findall("text")}
    assert dots[4].get("cx") == labels["1 h"].get("x")
    assert float(dots[4].get("cy")) + 4 == float(labels["M6"].get("y"))
