"""A Dask scheduler, or with its address a worker, on loopback only and with no dashboard. Prints its address."""

import asyncio
import sys

from distributed import Scheduler, Worker

LOOPBACK = "127.0.0.1"


def keep_to_loopback(event, arguments):
    if event in ("socket.bind", "socket.connect") and isinstance(arguments[1], tuple) and arguments[1][0] != LOOPBACK:
        raise SystemExit(f"{event} {arguments[1]}")


async def serve(*scheduler):
    where = {"host": LOOPBACK, "port": 0, "dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
    async with Worker(*scheduler, nthreads=1, memory_limit=0, **where) if scheduler else Scheduler(**where) as node:
        print(node.address, flush=True)
        await asyncio.to_thread(sys.stdin.read)  # it ends with the test


if __name__ == "__main__":
    sys.addaudithook(keep_to_loopback)
    asyncio.run(serve(*sys.argv[1:]))
