"""Sends one message to one recipient. It reads the job from standard input, and prints the attempt."""

import json
import logging
import sys
from dataclasses import asdict
from ipaddress import ip_network
from typing import Any

import apprise
import requests

from app.alerts.addresses import AddressError, channel_of, plugin_for
from app.alerts.answers import asked_wait, judge_answer, judge_error
from app.alerts.apprise_traffic import Traffic
from app.alerts.attempts import PRIVATE_ADDRESS, Attempt
from app.alerts.channels import Channel


def _notify(channel: Channel, plugin: Any, title: str, body: str) -> bool:
    return bool(
        plugin.notify(
            body=body if channel.title_in == "title" else f"{title}\n\n{body}",
            title="" if channel.title_in == "body" else title,
            body_format=None if channel.is_verbatim else apprise.NotifyFormat.TEXT,
        )
    )


def _attempt(job: dict[str, Any], traffic: Traffic) -> Attempt:
    url = job["url"]
    try:
        channel, plugin = channel_of(url), plugin_for(url, job["recipient"])
    except AddressError as error:
        return Attempt(error=str(error), permanent=True)
    plugin.socket_connect_timeout = plugin.socket_read_timeout = job["seconds"]
    # The pause between its requests is for long runs of messages.
    plugin.throttle = lambda *arguments, **options: None
    traffic.watch(channel)
    is_sent = _notify(channel, plugin, job["title"], job["body"])
    if isinstance(traffic.last, requests.Response):
        return judge_answer(channel, url, traffic.last, is_sent=is_sent)
    if is_sent:
        return Attempt()
    if traffic.met_private_address:
        return Attempt(error=PRIVATE_ADDRESS, permanent=True)
    if traffic.last is None:
        return Attempt(error="Apprise sent nothing; check the address's recipients and credentials")
    return judge_error(url, traffic.last)


def main() -> None:
    logging.disable()
    job = json.load(sys.stdin)
    traffic = Traffic([ip_network(each) for each in job["allowed"]])
    attempt = _attempt(job, traffic)
    wait = asked_wait(traffic.last) if isinstance(traffic.last, requests.Response) else ""
    print(json.dumps({**asdict(attempt), "retry-after": wait}))


main()
