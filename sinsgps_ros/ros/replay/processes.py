"""Runs the real executables where they cannot reach a robot: for the demo, the tests and the benchmark."""

import os
import random
import signal
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

_DOMAINS = range(20, 101)
_LAST_PORT_OF_DOMAIN_0, _PORTS_PER_DOMAIN = 7649, 250


@contextmanager
def private_domain() -> Iterator[int]:
    """Confines this process and its children to this machine, and to a ROS domain that no other such run has."""
    before = dict(os.environ)
    with socket.socket() as claim:
        domain = _claim_domain(claim)
        for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY"):
            os.environ.pop(name, None)
        os.environ.update(ROS_DOMAIN_ID=str(domain), ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")
        if os.environ.get("ROS_DISTRO") == "humble":
            os.environ["ROS_LOCALHOST_ONLY"] = "1"
        try:
            yield domain
        finally:
            os.environ.clear()
            os.environ.update(before)


def _claim_domain(claim: socket.socket) -> int:
    """A bound port serves as a lock that the system releases, however the process ends."""
    for domain in random.sample(_DOMAINS, len(_DOMAINS)):
        if str(domain) != os.environ.get("ROS_DOMAIN_ID"):
            with suppress(OSError):
                claim.bind(("127.0.0.1", _LAST_PORT_OF_DOMAIN_0 + _PORTS_PER_DOMAIN * domain))
                return domain
    raise OSError("no ROS domain is free on this machine")


def executable(name: str) -> str:
    """One of the package's executables: beside this Python, or else where colcon installs them."""
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    for folder in (Path(sys.executable).parent, *(Path(prefix, "lib", "sinsgps") for prefix in prefixes)):
        if (folder / name).is_file():
            return str(folder / name)
    raise OSError(f"{name} is not installed; run scripts/setup")


@contextmanager
def running(*command: object, **options: Any) -> Iterator["subprocess.Popen[Any]"]:
    """A process that is ended, as by Ctrl-C, on leaving the block."""
    with _interruptible_children():
        process = subprocess.Popen(list(map(str, command)), **options)
    with process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)
            try:
                process.wait(20.0)
            except subprocess.TimeoutExpired:
                process.kill()


@contextmanager
def _interruptible_children() -> Iterator[None]:
    """A script's ``&`` has SIGINT ignored, and a child inherits that. From a handler it gets the default instead."""
    ignored = signal.getsignal(signal.SIGINT) == signal.SIG_IGN
    if ignored:
        signal.signal(signal.SIGINT, lambda *_: None)
    try:
        yield
    finally:
        if ignored:
            signal.signal(signal.SIGINT, signal.SIG_IGN)
