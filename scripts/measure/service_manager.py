"""The part of systemd that a node talks to, for machines that do not run it: sd_notify() and the store of files."""
import fcntl
import os
import socket
import threading
import time
from pathlib import Path

FIRST_PASSED, FIRST_KEPT = 3, 100


class ServiceManager:
    def __init__(self, directory: Path) -> None:
        self.path = directory / "notify"
        self.stored: list[int] = []
        self.feeds: list[float] = []
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(str(self.path))
        self.thread = threading.Thread(target=self.listen, daemon=True)
        self.thread.start()

    def listen(self) -> None:
        while (message := socket.recv_fds(self.socket, 4096, 64))[0]:
            lines, descriptors = message[0].split(), message[1]
            if b"WATCHDOG=1" in lines:
                self.feeds.append(time.monotonic())
            if b"FDSTOREREMOVE=1" in lines:
                self.release()
            for descriptor in descriptors:
                self.stored.append(fcntl.fcntl(descriptor, fcntl.F_DUPFD_CLOEXEC, FIRST_KEPT))
                os.close(descriptor)

    def release(self) -> None:
        while self.stored:
            os.close(self.stored.pop())

    def prefix(self, watchdog_seconds: float = 5) -> list[str]:
        """The words to put before a command, which must also inherit `stored`."""
        moves = " ".join(f"{FIRST_PASSED + n}<&{kept}-" for n, kept in enumerate(self.stored))
        return ["env", f"NOTIFY_SOCKET={self.path}", f"WATCHDOG_USEC={int(watchdog_seconds * 1e6)}",
                f"LISTEN_FDS={len(self.stored)}", "LISTEN_FDNAMES=" + ":".join("tap" for _ in self.stored),
                "bash", "-c", f'LISTEN_PID=$$ exec "$@" {moves}', "-"]

    def close(self) -> None:
        self.socket.sendto(b"", str(self.path))
        self.thread.join()
        self.release()
        self.socket.close()
        self.path.unlink()
