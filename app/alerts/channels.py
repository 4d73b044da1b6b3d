"""The services that reach people, and how each one differs."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Channel:
    # Apprise's module and class. To find them itself, it would spend a second on importing every service.
    module: str
    plugin: str
    # The plugin's attributes that hold the recipients which it could read.
    lists: tuple[str, ...] = ()
    # The function of Apprise that splits a list of such recipients.
    splitter: str = "parse_list"
    # Apprise would escape our text for Markdown, and the service would show the backslashes.
    is_verbatim: bool = False
    # The title opens the body where the service would cut it, hide it or mark it up.
    title_in: Literal["title", "body", "both"] = "title"
    # The service's codes for a recipient that can never be reached.
    final_codes: tuple[str, ...] = ()


MAIL = Channel("email", "NotifyEmail", ("targets",), "parse_emails")
MATTERMOST = Channel("mattermost", "NotifyMattermost", ("targets",))
ROCKET_CHAT = Channel("rocketchat", "NotifyRocketChat", ("channels", "rooms", "users"), is_verbatim=True)
MATRIX = Channel("matrix", "NotifyMatrix", ("rooms", "users"), title_in="body")
ZULIP = Channel("zulip", "NotifyZulip", ("targets",), title_in="both")
SLACK = Channel("slack", "NotifySlack", ("channels",), final_codes=("is_archived", "channel_is_archived"))
DISCORD = Channel("discord", "NotifyDiscord", is_verbatim=True)
TELEGRAM = Channel("telegram", "NotifyTelegram", ("targets",))
GOOGLE_CHAT = Channel("google_chat", "NotifyGoogleChat", is_verbatim=True)
TEAMS = Channel("workflows", "NotifyWorkflows", is_verbatim=True, title_in="body")
NTFY = Channel("ntfy", "NotifyNtfy", ("topics",))
GOTIFY = Channel("gotify", "NotifyGotify")
SIGNAL = Channel("signal_api", "NotifySignalAPI", ("targets",), "parse_phone_no")
JSON = Channel("custom_json", "NotifyJSON")
# The number is invalid, has opted out, or is not a mobile.
TWILIO = Channel(
    "twilio", "NotifyTwilio", ("targets",), "parse_phone_no", final_codes=("21211", "21610", "21614")
)
# The number has no route, is barred, or is out of use.
VONAGE = Channel("vonage", "NotifyVonage", ("targets",), "parse_phone_no", final_codes=("6", "7", "33"))

# By scheme. Each only talks to a server. Apprise has others that run programs or write to this machine.
CHANNELS = {
    **dict.fromkeys(("mailto", "mailtos"), MAIL),
    **dict.fromkeys(("mmost", "mmosts"), MATTERMOST),
    **dict.fromkeys(("rocket", "rockets"), ROCKET_CHAT),
    **dict.fromkeys(("matrix", "matrixs"), MATRIX),
    "zulip": ZULIP,
    "slack": SLACK,
    "discord": DISCORD,
    "tgram": TELEGRAM,
    "gchat": GOOGLE_CHAT,
    "workflows": TEAMS,
    **dict.fromkeys(("ntfy", "ntfys"), NTFY),
    **dict.fromkeys(("gotify", "gotifys"), GOTIFY),
    **dict.fromkeys(("signal", "signals"), SIGNAL),
    **dict.fromkeys(("json", "jsons"), JSON),
    "twilio": TWILIO,
    "vonage": VONAGE,
}
