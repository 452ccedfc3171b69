"""An archive's file server on loopback: `python -m tests.file_server PORT FOLDER`. It logs to FOLDER/requests.log.

Under /signed/ a file needs the token that /token gives; under /private/ it needs a header; and under /flaky/ it is
served only at the second try.
"""

import json
import re
import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

TOKEN, KEY = "sig=s3cr3t-signature", "Bearer s3cr3t-key"


class Handler(BaseHTTPRequestHandler):
    tried = set()  # noqa: RUF012

    def do_GET(self):
        path, _, query = self.path.partition("?")
        _, area, name = [*path.split("/", 2), ""][:3]
        file = Path(sys.argv[2], name)
        if area == "token":
            return self.answer(200, json.dumps({"token": TOKEN}).encode())
        if (area == "signed" and query != TOKEN) or (area == "private" and self.headers["Authorization"] != KEY):
            return self.answer(403)
        if area == "flaky" and path not in self.tried:
            self.tried.add(path)
            return self.answer(503)
        if not file.is_file():
            return self.answer(404)
        content = file.read_bytes()
        if not (wanted := re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers["Range"] or "")):
            return self.answer(200, content)
        first, last = int(wanted[1]), min(int(wanted[2]), len(content) - 1)
        return self.answer(206, content[first : last + 1], f"bytes {first}-{last}/{len(content)}")

    do_HEAD = do_GET

    def answer(self, status, body=b"", span=None):
        sent = body if self.command == "GET" else b""
        with Path(sys.argv[2], "requests.log").open("a") as log:
            print(json.dumps([self.path, len(sent), self.headers["Authorization"]]), file=log)
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Accept-Ranges", "bytes")
        if span:
            self.send_header("Content-Range", span)
        self.end_headers()
        self.wfile.write(sent)


if __name__ == "__main__":
    ThreadingHTTPServer(("127.0.0.1", int(sys.argv[1])), Handler).serve_forever()
