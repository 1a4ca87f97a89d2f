"""A TCP proxy on loopback that can cut its connections, or go silent behind open sockets."""

import select
import socket
import threading
from contextlib import suppress


class Proxy:
    """`alter` may change the first bytes that the broker sends on each connection."""

    def __init__(self, target_port, alter=lambda data: data):
        self._alter, self._unheard = alter, set()
        self._target = ("127.0.0.1", target_port)
        self._server = socket.create_server(("127.0.0.1", 0))
        self.port = self._server.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._peers, self._silenced = {}, set()
        self._orders, self._running = [], True
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def cut(self):
        self._orders.append(lambda: [self._close(sock) for sock in list(self._peers)])

    def go_silent(self):
        """Swallow all traffic of the present connections. New ones work."""
        self._orders.append(lambda: self._silenced.update(self._peers))

    def _serve(self):
        while self._running:
            while self._orders:
                self._orders.pop(0)()
            for sock in select.select([self._server, *self._peers], [], [], 0.02)[0]:
                if sock is self._server:
                    self._accept()
                elif sock in self._peers:
                    self._relay(sock)
        for sock in [self._server, *self._peers]:
            sock.close()

    def _accept(self):
        client, _ = self._server.accept()
        try:
            broker = socket.create_connection(self._target, 5)
        except OSError:
            client.close()
            return
        for sock in (client, broker):
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            sock.settimeout(5)
        self._unheard.add(broker)
        self._peers |= {client: broker, broker: client}

    def _relay(self, sock):
        with suppress(OSError):
            if data := sock.recv(65536):
                if sock in self._unheard:
                    self._unheard.remove(sock)
                    data = self._alter(data)
                if sock not in self._silenced:
                    self._peers[sock].sendall(data)
                return
        self._close(sock)

    def _close(self, sock):
        if peer := self._peers.pop(sock, None):
            del self._peers[peer]
            sock.close()
            peer.close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._running = False
        self._thread.join()
