"""What a check can find, and what to do about each."""

from typing import Literal

from pydantic import Field

from aftlight.basics.schema import Document
from app.ingest.agencies.http import FeedError

Severity = Literal["failure", "warning"]
_REPORT_IT = "run the check again with --record DIR, and attach that folder to a bug report."
# For each code: its cause, and what to do.
_WORDS = {
    "name_lookup": (
        "The host's name could not be looked up.",
        "Check the spelling of the feed's url, and this machine's DNS. If this network reaches the internet "
        "only through a proxy, set HTTPS_PROXY and HTTP_PROXY.",
    ),
    "proxy": (
        "The proxy could not be reached, or it refused the request.",
        "Check the address, user and password in HTTPS_PROXY, HTTP_PROXY or ALL_PROXY, and ask for the "
        "feed's host to be allowed. If the feed needs no proxy, add its host to NO_PROXY.",
    ),
    "certificate": (
        "A secure connection could not be made.",
        "If your network inspects HTTPS, or the feed has a private authority, set SSL_CERT_FILE to that "
        "authority's certificate. Check also this machine's date, and that the url should begin with https.",
    ),
    "setting": ("An environment variable is wrong.", "Correct the variable, or unset it."),
    "connection": (
        "The connection was refused or broken.",
        "Check the host and port in the feed's url, and that a firewall lets this machine connect. If this "
        "network needs a proxy, set HTTPS_PROXY and HTTP_PROXY.",
    ),
    "timeout": (
        "The feed did not answer in time.",
        "A firewall may be dropping the connection, or the agency may be busy. Try again with a longer "
        "--timeout. If this network needs a proxy, set HTTPS_PROXY and HTTP_PROXY.",
    ),
    "unauthorised": (
        "The feed refuses this client.",
        "If it needs a password, write the url as https://USER:PASSWORD@host. Otherwise ask the agency "
        "whether this machine's address is blocked.",
    ),
    "not_found": (
        "The feed has nothing at this address.",
        "Check the provider and the url. The url is only the part before /fdsnws/event/1/query.",
    ),
    "rate_limited": (
        "The agency says that this address asks too often.",
        "Wait some minutes. Look for other programs here that use the feed, or raise poll_seconds.",
    ),
    "server_error": (
        "The agency's service has a fault.",
        "Try again later. To bridge such times, give the region a second feed as a fallback.",
    ),
    "refused": (
        "The feed does not accept the request.",
        f"Check that the provider fits this url, and try another format. If it stays so, {_REPORT_IT}",
    ),
    "format": (
        "The answer is not a list of earthquakes that can be read.",
        "A web page usually means a wrong url, or a proxy's own page. Open the url in a browser. If the feed "
        f"is right, try another format, or {_REPORT_IT}",
    ),
    "empty": (
        "The feed answers, but lists no earthquake in the region, even in years.",
        "Check that the feed covers the region, and that the polygon has each longitude before its latitude. "
        "If both are right, the agency's database is empty for now, so add a fallback.",
    ),
    "other": ("The feed could not be read.", f"Try again. If it stays so, {_REPORT_IT}"),
    "future_times": (
        "Its newest rows are dated in the future.",
        "If this machine's clock is right, the feed gives local times as UTC. Use another feed.",
    ),
    "behind": (
        "The feed has been silent for too long, at its usual rate.",
        "Compare it with the agency's website. If such silences are normal, set its max_silence_hours.",
    ),
    "clock": (
        "This machine's clock differs from the feed's.",
        "Turn on time synchronisation, for example with `timedatectl set-ntp true`.",
    ),
    "unreadable_rows": (
        "Some rows cannot be read. Each withholds green from the sequences near it.",
        f"If they look sound, {_REPORT_IT}",
    ),
    "completeness": (
        "The feed seems to miss earthquakes that the region counts on, which makes sequences look quiet.",
        "A large sequence hides small earthquakes for some days, so measure a longer catalogue with "
        "`aftlight survey`. If that agrees, raise the feed's completeness.",
    ),
    "magnitude_types": (
        "The region does not name every magnitude type of the feed.",
        "If they differ from the region's scale, fit conversions with `aftlight regress`.",
    ),
    "parameter": (
        "The service uses a parameter that does not work at this feed.",
        'Check the provider. With provider = "fdsn", only the standard\'s required parameters are used.',
    ),
    "passed_over": (
        "The reviewed list could not be read, so the provisional map stands in for it.",
        f"Let this machine reach the list's host too. If it can, {_REPORT_IT}",
    ),
    "unverified": (
        "This provider is unverified.",
        f"Compare the latest earthquake with the agency's website. If it differs, {_REPORT_IT}",
    ),
}
_BY_STATUS = {401: "unauthorised", 403: "unauthorised", 404: "not_found", 407: "proxy", 429: "rate_limited"}


class Finding(Document):
    code: str
    severity: Severity = Field(description="With a failure, the service cannot use this feed.")
    cause: str
    detail: str = Field(description="What was seen.")
    advice: str

    @classmethod
    def of(cls, code: str, severity: Severity, detail: str = "") -> "Finding":
        cause, advice = _WORDS[code]
        return cls(code=code, severity=severity, cause=cause, detail=detail, advice=advice)

    @classmethod
    def of_error(cls, error: FeedError) -> "Finding":
        code: str = error.cause
        if error.status:
            code = _BY_STATUS.get(error.status, "server_error" if error.status >= 500 else "refused")
        return cls.of(code, "failure", str(error))
