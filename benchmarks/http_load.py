"""A small load generator, light enough to share two cores with the service."""

import asyncio
import itertools
import re
import time
from collections.abc import Sequence

import numpy as np

CONNECTIONS = 32


async def _ask(port: int, paths: "itertools.cycle[str]", until: float, seconds: list[float]) -> None:
    reader, writer = await asyncio.open_connection("127.0.0.1", port, limit=2**22)
    while (start := time.perf_counter()) < until:
        writer.write(f"GET {next(paths)} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n".encode())
        head = await reader.readuntil(b"\r\n\r\n")
        length = re.search(rb"content-length: (\d+)", head)
        if length is None or not head.startswith(b"HTTP/1.1 200"):
            raise RuntimeError(head.decode())
        await reader.readexactly(int(length[1]))
        seconds.append(time.perf_counter() - start)
    writer.close()


def hold_load(port: int, paths: Sequence[str], duration_seconds: float) -> str:
    """Each connection asks again as soon as it is answered."""
    seconds: list[float] = []

    async def run() -> None:
        until, turns = time.perf_counter() + duration_seconds, itertools.cycle(paths)
        await asyncio.gather(*(_ask(port, turns, until, seconds) for _ in range(CONNECTIONS)))

    asyncio.run(run())
    return f"{len(seconds) / duration_seconds:.0f} a second, p99 {1000 * np.quantile(seconds, 0.99):.0f} ms"
