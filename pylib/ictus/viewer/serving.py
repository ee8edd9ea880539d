"""Listening on the loopback address, and opening the browser."""

import logging
import os
import secrets
import signal
import socket
import sys
import tempfile
import threading
import webbrowser
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.progress import say
from ictus.viewer.desk import Desk

HOST = "127.0.0.1"
_THREADS = 8
_SWITCH_SECONDS = 0.0002  # a page gives up the interpreter often, and must soon get it back


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except (OSError, OverflowError) as error:
        cause = os.strerror(error.errno or 0) if isinstance(error, OSError) else "it is over 65535"
        raise IctusError(
            f"cannot use port {port}: {cause}; give another --port, or none"
        ) from error


def _open_browser(address: str, folder: Path) -> None:
    """By way of a private file, since every user of the machine can read a command's arguments."""
    if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & set(os.environ):
        return  # it would be a text browser, which takes over the terminal
    page = folder / "ictus.html"
    page.write_text(f'<!doctype html><meta http-equiv="refresh" content="0;url={address}">')
    threading.Thread(target=webbrowser.open, args=(page.as_uri(),), daemon=True).start()


def _answer(listener: socket.socket, desk: Desk, token: str) -> None:
    import waitress  # these load while the browser starts; its request waits in the socket

    from ictus.viewer.app import make_app

    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    sys.setswitchinterval(_SWITCH_SECONDS)
    waitress.create_server(make_app(desk, token), sockets=[listener], threads=_THREADS).run()


def serve(desk: Desk, port: int, opens_browser: bool) -> None:
    """Until interrupted. Port 0 is any free one."""
    listener, token = _listen(port), secrets.token_urlsafe(24)
    port = listener.getsockname()[1]
    address = f"http://{HOST}:{port}/{token}/"
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    with tempfile.TemporaryDirectory(prefix="ictus-view-") as folder:
        try:
            print(address, flush=True)
            tunnel = f"ssh -L {port}:{HOST}:{port} {socket.gethostname()}"
            say(f"Ctrl-C stops the viewer. From another machine, first run: {tunnel}")
            if opens_browser:
                _open_browser(address, Path(folder))
            _answer(listener, desk, token)
        finally:
            desk.close()
