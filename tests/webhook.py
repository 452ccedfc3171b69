"""A webhook on loopback that keeps what it is told."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer


class Listener(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if self.server.answer == 200:
            self.server.told.append(body)
        self.send_response(self.server.answer)
        self.end_headers()

    def do_GET(self):
        self.server.beats += 1
        self.send_response(200)
        self.end_headers()

    def log_message(self, *arguments):
        pass


@contextmanager
def webhook(tls=None):
    with HTTPServer(("127.0.0.1", 0), Listener) as server:
        server.told, server.answer, server.url = [], 200, f"http://127.0.0.1:{server.server_port}/hooks/s3cr3t"
        server.beats, server.events = 0, lambda: [(alert["event"], alert["name"]) for alert in server.told]
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield server
        server.shutdown()
