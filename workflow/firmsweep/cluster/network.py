"""Which one address of this machine to listen on."""

import socket
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

import psutil

from firmkernels.errors import InputError, unknown

_HOSTS_ASKED = 8


def interface_address(key: str, interface: str) -> str:
    """`key` is the site setting that names the interface."""
    addresses = {
        name: entry.address
        for name, entries in psutil.net_if_addrs().items()
        for entry in reversed(entries)  # the first is the interface's own, and later ones are aliases
        if entry.family == socket.AF_INET
    }
    if interface not in addresses:
        raise unknown(key, interface, addresses)
    return addresses[interface]


def address_towards(host: str) -> str | None:
    """This machine's address on the route to `host`. Connecting a UDP socket sends nothing."""
    try:
        with socket.socket(type=socket.SOCK_DGRAM) as route:
            route.connect((host, 9))
            return str(route.getsockname()[0])
    except OSError:
        return None


def address_towards_cluster(nodes: Sequence[str], controllers: Callable[[], Iterable[str]]) -> str:
    """The address on the route to the compute nodes, or else to the controller, or else that of our own name.

    That name comes last since Debian and Ubuntu map it to 127.0.1.1, which no other machine can reach.
    """
    routes = [address_towards(node) for node in nodes[:: max(1, len(nodes) // _HOSTS_ASKED)]]
    if routes and all(route and _is_loopback(route) for route in routes):
        return str(routes[0])  # this machine is the whole cluster
    found = _most_common(routes) or _most_common(map(address_towards, controllers()))
    try:
        return found or socket.gethostbyname(socket.gethostname())
    except OSError:
        raise InputError(
            "no route to the compute nodes was found, and this machine's name has no address"
        ) from None


def _most_common(routes: Iterable[str | None]) -> str | None:
    counts = Counter(route for route in routes if route and not _is_loopback(route))
    return max(counts, key=counts.__getitem__, default=None)


def _is_loopback(address: str) -> bool:
    return address.startswith("127.")
