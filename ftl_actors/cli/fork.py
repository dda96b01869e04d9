"""One process of `ftl serve --workers N`. Only `ftl serve` runs this."""

import sys

from ftl_actors.process.signals import ignore_stop_signals


def fork(parent_socket: int) -> None:
    # Ctrl-C reaches forks too, and must not break one that is still importing.
    ignore_stop_signals()

    import trio

    from ftl_actors.process.forks import Parent
    from ftl_actors.process.lifetime import Lifetime, open_lifetime
    from ftl_actors.process.logs import configure_logs
    from ftl_actors.server import run_server

    async def stop_with_parent(lifetime: Lifetime) -> None:
        await parent.wait_for_hang_up()
        lifetime.stop()

    async def serve_until_stopped() -> None:
        async with open_lifetime(parent.tell_ready) as lifetime, trio.open_nursery() as nursery:
            nursery.start_soon(stop_with_parent, lifetime)
            await run_server(parent.plan, lifetime)
            nursery.cancel_scope.cancel()

    configure_logs()
    parent = Parent(parent_socket)
    trio.run(serve_until_stopped)


if __name__ == "__main__":
    fork(int(sys.argv[1]))
