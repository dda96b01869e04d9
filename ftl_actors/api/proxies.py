"""Where a request really came from, when proxies stand in between."""

from collections.abc import Iterable
from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network


class Proxies:
    """The networks whose `X-Forwarded-*` headers are believed."""

    def __init__(self, networks: Iterable[object]) -> None:
        self._networks = [ip_network(str(network), strict=False) for network in networks]

    def trusts(self, peer: str) -> bool:
        if not self._networks or (address := _parse(peer)) is None:
            return False
        return any(address in network for network in self._networks)

    def client(self, peer: str, forwarded_for: str) -> str:
        """The nearest hop that is not a trusted proxy.

        Each proxy appends the address that it saw, so everything to the left of that
        hop is the client's own claim.
        """
        for hop in reversed(forwarded_for.split(",")):
            if not self.trusts(peer) or (address := _parse(hop.strip())) is None:
                break
            peer = str(address)
        return peer


def _parse(hop: str) -> IPv4Address | IPv6Address | None:
    # Some proxies write the client's port too.
    for text in (hop, hop.rpartition(":")[0].strip("[]")):
        with suppress(ValueError):
            # Without an IPv6 address's zone, which may be any text.
            address = ip_address(ip_address(text).packed)
            return getattr(address, "ipv4_mapped", None) or address
    return None
