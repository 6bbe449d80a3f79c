"""Tells at once whether another process of this machine has a name, which ROS discovery can take seconds to do."""

import errno
import hashlib
import socket


class LocalClaim:
    """Holds a name among Linux's abstract sockets, which the kernel frees even after a kill. Nothing is sent."""

    def __init__(self, name: str) -> None:
        self._address = f"\0kkt_{hashlib.sha256(name.encode()).hexdigest()}"
        self._socket = socket.socket(socket.AF_UNIX)
        self._is_ours = False
        self.is_anothers()

    def is_anothers(self) -> bool:
        """Takes the name if it has become free. Always False on other systems than Linux."""
        if not self._is_ours:
            try:
                self._socket.bind(self._address)
            except OSError as error:
                return error.errno == errno.EADDRINUSE
            self._is_ours = True
        return False

    def close(self) -> None:
        self._socket.close()
