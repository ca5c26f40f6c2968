"""Prefect's temporary server, as a script that prints its address and lives until its input closes.

The system closes that pipe however the parent ends, so even SIGKILL leaves no server behind. Prefect's own
launcher outlives a killed parent, and gives up on a start that is merely slow.
"""

import gc
import os
import socket
import sys
import threading
import time

SHUTDOWN_SECONDS = 3.0


def main() -> None:
    # Held while Prefect migrates its database, which must not be cut short.
    migrating = threading.Lock()
    serving = threading.Event()

    def end_with_parent() -> None:
        while os.read(sys.stdin.fileno(), 1):
            pass
        with migrating:
            if serving.is_set():
                server.should_exit = True
                time.sleep(SHUTDOWN_SECONDS)
            os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()

    # Collecting while Prefect builds its schemas frees nothing and slows the start.
    gc.disable()
    import uvicorn
    from filelock import FileLock
    from prefect.server.api.server import create_app
    from prefect.settings import get_current_settings

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            # Two first runs at once would both create Prefect's tables.
            with FileLock(get_current_settings().home / "feedermarket-start.lock"), migrating:
                await super().startup(sockets)
                if self.started:
                    serving.set()
                    print(f"http://127.0.0.1:{listener.getsockname()[1]}/api", flush=True)

    listener = socket.create_server(("127.0.0.1", 0))
    server = Server(uvicorn.Config(create_app(ephemeral=True, final=True), log_level="error", lifespan="on"))
    gc.freeze()
    gc.enable()
    server.run([listener])
    # The interpreter's own teardown takes a second and has nothing left to save.
    os._exit(0)


if __name__ == "__main__":
    main()
