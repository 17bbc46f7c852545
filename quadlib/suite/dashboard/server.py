"""`quadlib dashboard`."""

import asyncio
import signal
import socket
import sys
import threading
import webbrowser
from collections.abc import Sequence

import numpy as np
import panel as pn
from threadpoolctl import threadpool_limits

import quadlib as ql
from quadlib.suite.dashboard import approximating
from quadlib.suite.dashboard.page import Dashboard

LOOPBACK = ("localhost", "127.0.0.1", "[::1]")


def serve(address: str, port: int, origins: Sequence[str] = (), *, browser: bool) -> None:
    if not 0 <= port <= 65535:
        raise ValueError(f"--port must be from 0 to 65535; got {port}")
    host = f"[{address}]" if ":" in address else address
    everywhere = address in ("0.0.0.0", "::", "")
    try:
        port = _usable_port(address, port)
        names = {*LOOPBACK[:2], *(_own_names() if everywhere else [host] * (":" not in address))}
        server = pn.serve(
            lambda: Dashboard().__panel__(),
            address=address,
            port=port,
            title="quadlib",
            # Only our own page may connect, not another site's in the same browser.
            websocket_origin=[
                each.lower() for each in (*(f"{name}:{port}" for name in names), *origins)
            ],
            start=False,
            show=False,
            verbose=False,
        )
    except OSError as error:
        raise ValueError(
            f"cannot listen on {host}:{port} ({error}); change --address or --port"
        ) from None
    url = f"http://{'localhost' if everywhere or ':' in address else host}:{port}/"
    threadpool_limits(1)  # the matrices are small, and other visitors need the other cores
    server.start()
    threading.Thread(target=_warm_up, daemon=True).start()
    print(f"The dashboard is at {url} (Ctrl-C stops it)", file=sys.stderr, flush=True)
    if browser:
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
    loop: asyncio.AbstractEventLoop = server.io_loop.asyncio_loop
    for stop in signal.SIGINT, signal.SIGTERM:
        signal.signal(stop, lambda *_: loop.call_soon_threadsafe(loop.stop))
    server.io_loop.start()


def _usable_port(address: str, port: int) -> int:
    with socket.create_server(
        (address, port), family=socket.AF_INET6 if ":" in address else socket.AF_INET
    ) as probe:
        return probe.getsockname()[1]


def _own_names() -> list[str]:
    """The names and addresses by which others may reach this machine."""
    name = socket.gethostname()
    try:
        return [name, socket.getfqdn(), *socket.gethostbyname_ex(name)[2]]
    except OSError:
        return [name]


def _warm_up() -> None:
    """Compile and compute ahead of the first visitor."""
    ql.denoise(np.arange(400) // 50 % 2 + np.random.default_rng(0).normal(0, 0.2, 400))
    approximating.warm_up()
