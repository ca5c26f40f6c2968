"""A loopback server that stands in for every publisher's site, with their habits and their faults."""

import base64
import gzip
import threading
import time
from collections import deque
from dataclasses import dataclass
from datetime import date
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

from feedermarket.tasks.download import settings
from tests.download import isone_files

ACCOUNT = ("analyst@example.org", "open-sesame")
NO_DATA = b"No data exists for this period."
_PAGE = b"<!DOCTYPE html><html><head><title>Down for maintenance</title></head></html>"

_REFERERS = {
    "/kansai/denkiyoho/": "/denkiyoho/area-performance/past.html",
    "/kansai/interchange/": "/denkiyoho/area-performance/index.html",
    "/chugoku/": "/nw/jukyuu/eria_jukyu.html",
}


@dataclass(frozen=True)
class Seen:
    path: str
    headers: Message
    at_seconds: float


class Publisher(ThreadingHTTPServer):
    """`files` maps "/SITE/PATH" to a body. Each entry of `faults` spoils one request for data.

    A fault is a status, a (status, Retry-After) pair, a body,
    or one of "stall", "drip", "cut", "cut quietly" and "html".
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.files = {}
        self.faults = deque()
        self.requests = []
        self.cookies = {}
        self.closing = threading.Event()
        self.address = f"http://127.0.0.1:{self.server_port}"
        self.environment = {
            **{settings.address_variable(site): f"{self.address}/{site}" for site in settings.ADDRESSES},
            settings.PAUSE: "0",
            settings.USERNAME: "",
            settings.PASSWORD: "",
            "no_proxy": "127.0.0.1,localhost",
        }

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def handle_error(self, request, client_address):
        """Clients hang up on stalls, as they should."""

    def asked(self, text):
        return [seen for seen in self.requests if text in seen.path]

    def publish_isone_day(self, day, price=30.0, load_mw=12_000.0, *, stage="final", minutes=60):
        """Real-time prices and the system load."""
        stamp = f"{day:%Y%m%d}"
        if minutes == 60:
            self.publish_report(f"rt-lmp/lmp_rt_{stage}_{stamp}.csv", isone_files.hourly_prices(day, price))
            self.publish_generated("hourlysystemdemand", day, isone_files.hourly_load(day, load_mw))
            return
        for hour in range(0, 24, 4):
            path = f"5min-rt-{stage}/lmp_5min_{stamp}_{hour:02}-{hour + 4:02}.csv"
            self.publish_report(path, isone_files.five_minute_prices(day, hour, price))
        self.publish_generated("fiveminutesystemload", day, isone_files.five_minute_load(day, load_mw))

    def publish_report(self, path, body):
        self.files[f"/isone/histRpts/{path}"] = body

    def publish_generated(self, report, day, body):
        self.files[f"/isone/transform/csv/{report}?start={day:%Y%m%d}&end={day:%Y%m%d}"] = body


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_POST(self):
        self.answer(parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode()))

    def do_GET(self):
        self.answer(parse_qs(urlsplit(self.path).query))

    def answer(self, fields):
        site, agent = self.server, self.headers["User-Agent"]
        site.requests.append(Seen(self.path, self.headers, time.monotonic()))
        if agent.lower().startswith("python"):
            self.send(403)
        elif self.path.startswith("/isone/isoexpress/web/reports/load-and-demand/"):
            cookie = f"isox_token={len(site.requests)}"
            site.cookies[cookie] = agent
            self.send(200, _PAGE, {"Set-Cookie": f"{cookie}; Path=/"})
        elif self.path.startswith("/isone/static-transform/csv/"):
            self.send(302, headers={"Location": self.path.replace("/static-transform/csv", "")})
        else:
            status, body = self.look_up(fields)
            if site.faults:
                self.spoil(site.faults.popleft(), body)
            elif self.path.startswith("/isone_api/"):
                self.send(status, gzip.compress(body), {"Content-Encoding": "gzip"})
            else:
                self.send(status, body)

    def look_up(self, fields):
        site, path, referer = self.server, self.path, self.headers.get("Referer", "")
        missing = (404, _PAGE)
        if path.startswith("/isone/histRpts/"):
            missing = (200, NO_DATA)
        elif path.startswith("/isone/transform/csv/"):
            if site.cookies.get(self.headers["Cookie"]) != self.headers["User-Agent"]:
                return 403, _PAGE
            if "end" not in fields:
                return 500, _PAGE
            missing = (200, isone_files.report("Report", date.fromisoformat(fields["end"][0]), ("Date",), []))
        elif path.startswith("/isone_api/"):
            if (
                self.headers["Authorization"]
                != f"Basic {base64.b64encode(':'.join(ACCOUNT).encode()).decode()}"
            ):
                return 401, _PAGE
            missing = (200, b'{"FiveMinLmps": ""}')
        elif path.startswith(("/jepx/_download.php", "/jepx/js/csv_read.php")):
            if referer != f"{site.address}/jepx/electricpower/market-data/spot/":
                return 200, b""
            path = f"/jepx/{fields['dir'][0]}/{fields['file'][0]}"
        elif any(
            path.startswith(folder) and not referer.endswith(page) for folder, page in _REFERERS.items()
        ):
            return 403, _PAGE
        return (200, site.files[path]) if path in site.files else missing

    def spoil(self, fault, body):
        half = body[: body.find(b"\n", len(body) // 2) + 1]
        match fault:
            case int():
                self.send(fault, _PAGE)
            case (status, retry_after):
                self.send(status, _PAGE, {"Retry-After": retry_after})
            case bytes():
                self.send(200, fault)
            case "html":
                self.send(200, _PAGE)
            case "cut":
                self.send(200, half, {"Content-Length": len(body)})
            case "cut quietly":
                self.send(200, half)
            case "stall":
                self.server.closing.wait()
            case "drip":
                self.send(200, headers={"Content-Length": 10**6})
                while not self.server.closing.wait(0.01):
                    self.wfile.write(b" ")

    def send(self, status, body=b"", headers=None):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **(headers or {})}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)
