"""The dashboard's routes."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse
from jinja2 import Environment, PackageLoader, StrictUndefined, Template, pass_eval_context
from sqlalchemy.exc import DataError

from aftlight.basics.words import joined, say
from aftlight.errors import InputError
from aftlight.models.sequences.cautions import NO_ALL_CLEAR
from aftlight.regions.coastlines import basemap
from aftlight.regions.sites import checked_sites
from aftlight.regions.town_search import find_towns
from aftlight.regions.towns import towns_across
from app.foundation.db.faults import DATABASE_FAULTS
from app.foundation.errors import NotFoundError
from app.foundation.languages.translator import ENGLISH, LANGUAGES, Translator, translator
from app.foundation.running.service import Service
from app.web.api.access import may_read
from app.web.api.common import TheService, report_response
from app.web.dashboard import charts, place_views, views, wording
from app.web.dashboard.views import View
from app.web.languages import LANGUAGE_COOKIE, language_wishes

router = APIRouter(include_in_schema=False, dependencies=[Depends(may_read)])
# For pages that hold no data.
keyless_router = APIRouter(include_in_schema=False)
PAGE_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Vary": "Accept-Language, Cookie",
}
# Macros do not see a page's values, so its translator is kept here while it is rendered.
_reader: ContextVar[Translator] = ContextVar("translator", default=ENGLISH)


@pass_eval_context
def _translated(_: object, value: object) -> object:
    """Every value passes through this into a page. The context keeps Jinja from doing so as it compiles."""
    return _reader.get()(value)


templates = Environment(
    loader=PackageLoader("app.web.dashboard"),
    finalize=_translated,
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
templates.filters |= wording.FILTERS
templates.globals |= {"frame": charts, **wording.GLOBALS}
_YEAR_SECONDS = 365 * 86_400
_LONGEST_SEARCH = 100
Longitude = Annotated[int, Query(ge=-720, le=720)]
Latitude = Annotated[int, Query(ge=-90, le=90)]


def render_page(
    request: Request, service: Service, template: Template, values: View, status: int, headers: dict[str, str]
) -> Response:
    """In the reader's language. A choice that is made in the address is remembered."""
    regional = {each.settings.language for each in values.get("regions", {}).values()}
    wanted, is_new_choice = language_wishes(request)
    language = wanted or (regional.pop() if len(regional) == 1 else "en")
    translate = translator(language, service.settings.translations_dir)
    _reader.set(translate)
    # The map's labels reach the browser as data.
    for marker in values.get("map", {}).get("markers", ()):
        marker["label"] = translate(marker["label"])
    shared = {
        "regions": {},
        "map": None,
        "shaking_map": None,
        "in_doubt": False,
        "now": service.clock(),
        "translator": translate,
        "languages": LANGUAGES,
        # What a change of language must keep of the address.
        "query": {},
    }
    response = HTMLResponse(template.render(shared | values), status, headers)
    if is_new_choice:
        response.set_cookie(LANGUAGE_COOKIE, language, _YEAR_SECONDS, samesite="lax")
    return response


def _page(
    request: Request, service: Service, template: str, view: Callable[..., View], *arguments: object
) -> Response:
    now, status = service.clock(), 200
    try:
        with service.transaction() as session:
            values = view(session, now, *arguments)
    except (NotFoundError, DataError):
        template, status, values = "problem.html", 404, {"message": say("There is no such page.")}
    except DATABASE_FAULTS:
        message = joined([say("The database is not available, so nothing is known."), say(NO_ALL_CLEAR)])
        template, status, values = "problem.html", 503, {"message": message}
    return render_page(request, service, templates.get_template(template), values, status, PAGE_HEADERS)


@router.get("/")
def overview(request: Request, service: TheService) -> Response:
    return _page(request, service, "overview.html", views.overview)


@router.get("/sequences/{sequence_id}")
def sequence_page(request: Request, service: TheService, sequence_id: str) -> Response:
    return _page(request, service, "sequence.html", views.sequence_page, sequence_id)


@router.get("/regions/{region_id}")
def region_page(request: Request, service: TheService, region_id: str) -> Response:
    return _page(request, service, "region.html", views.region_page, region_id)


@keyless_router.get("/drill")
def drill_page(request: Request, service: TheService) -> Response:
    """Where a drill's messages link to. It names no drill, so it outlasts them all."""
    return render_page(request, service, templates.get_template("drill.html"), {}, 200, PAGE_HEADERS)


@router.get("/find")
def search_page(request: Request, service: TheService, town: str = "") -> Response:
    wanted = town[:_LONGEST_SEARCH].strip()
    return _page(request, service, "search.html", place_views.search_page, wanted, find_towns(wanted))


@router.get("/place")
def place_page(request: Request, service: TheService, latitude: str = "", longitude: str = "") -> Response:
    try:
        (site,) = checked_sites([("here", latitude, longitude)])
    except InputError:
        message = say("A place needs a latitude from -90 to 90, and a longitude from -180 to 180.")
        page = templates.get_template("problem.html")
        return render_page(request, service, page, {"message": message}, 422, PAGE_HEADERS)
    return _page(request, service, "place.html", place_views.place_page, site.latitude, site.longitude)


@router.get("/regions/{region_id}/report")
def report_page(service: TheService, region_id: str) -> Response:
    with service.transaction() as session:
        test = views.latest_test(session, region_id)
        if test is None or test.report is None:
            raise NotFoundError(say("region {region} has not been tested", region=region_id))
        return report_response(test.report)


@router.get("/basemap.json")
def read_basemap(west: Longitude, south: Latitude, east: Longitude, north: Latitude) -> Response:
    box = west, south, max(east, west + 1), max(north, south + 1)
    return JSONResponse({**basemap(*box), "towns": [each[:3] for each in towns_across(*box)]})
