"""Reading a page without a browser."""

import re

_SCENARIOS = re.compile(r'<ul class="scenarios">.*?</ul>', re.DOTALL)


def shown(world, path, **request):
    """The text of a page, less its details and its scenarios. Those must only divide its one chance."""
    page = world.api.get(path, **request).text
    for scenarios in _SCENARIOS.findall(page):
        chance = re.search(r'<b class="chance">(.*?)</b>', page)[1]
        shares = [_whole(each) for each in re.findall(r'<span class="share">(.*?)</span>', scenarios)]
        assert sum(shares) == 100 and sum(shares[1:]) == _whole(chance)
    page = _SCENARIOS.sub(" ", page)
    return re.sub("<script.*?</script>|<details.*?</details>|<[^>]*>", " ", page, flags=re.DOTALL)


def _whole(percentage):
    return int({"&lt;1%": "0%", "&gt;99%": "100%"}.get(percentage, percentage).rstrip("%"))
