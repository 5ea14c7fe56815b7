"""The thermostat's own page. Anyone on the home's network may look; a change needs the PIN.

The PIN comes in a header, which no other site's page can make a browser send.
"""

from microdot import Microdot, Request, Response

from firmware.board.timers import Stopwatch
from firmware.home.device import is_numeric
from firmware.home.pin import Pin
from firmware.home.records import Record
from firmware.messages import parse_json
from firmware.options.owner import Options
from firmware.options.server import Server
from firmware.options.setup import Setup

_MOST_BODY_BYTES = 300
_PAGE_FILE = __file__.rpartition("/")[0] + "/page.html"
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; "
    "connect-src 'self'; img-src data:; frame-ancestors 'none'"
)


class Page:
    def __init__(self, record: Record, options: Options) -> None:
        device = options.controller.device
        self._options, self._pin = options, Pin(record.text("pin"))
        self._setup = None
        if not device.ssid:
            self._setup = Setup(device.name, record.text("setup_password"), options.wifi)
        self._second = Stopwatch()
        Request.max_content_length = Request.max_body_length = _MOST_BODY_BYTES
        app = Microdot()
        app.before_request(self._admit)
        app.get("/")(self._show)
        app.get("/api/status")(lambda request: self._answer("status"))
        app.post("/api/settings/<key>")(
            lambda request, key: self._answer("set", key, _text(request))
        )
        app.post("/api/time")(lambda request: self._answer("time", _text(request)))
        app.post("/api/wifi")(self._join)
        self._server = Server(app, record.whole("port"))

    def poll(self, has_network: bool) -> str:
        if self._second.elapsed_ms() >= 1000:
            self._pin.pass_time(self._second.elapsed_ms() // 1000)
            self._second.restart()
        address = self._setup.address(has_network) if self._setup else ""
        address = self._options.wifi.address() if has_network else address
        if address != self._server.address:
            self._server.listen_on(address)
        self._server.poll()
        return ""

    def _admit(self, request: Request) -> Response | None:
        # Another site could point a name of its own at this address, and so read the answers.
        host = request.headers.get("Host", "").partition(":")[0]
        if not (
            is_numeric(host) or "." not in host or host.endswith((".local", ".lan", ".home.arpa"))
        ):
            return _refusal(421, "use the thermostat's own address")
        if request.method in ("GET", "HEAD"):
            return None
        pin, given = self._pin, request.headers.get("X-Pin")
        if given and pin.accepts(given):
            return None
        if pin.locked_s:
            return _refusal(429, f"too many wrong PINs; try again in {pin.locked_s} s")
        return _refusal(401, "that is not the PIN" if given else "changes need the PIN")

    def _show(self, request: Request) -> Response:
        response = Response.send_file(_PAGE_FILE)
        response.headers["Content-Security-Policy"] = _POLICY
        return response

    def _answer(self, verb: str, key: str = "", value: str = "") -> Response:
        status = self._options.obey(verb, key, value)
        status["wants_wifi"] = bool(self._setup and self._setup.is_open)
        return Response(status, 400 if "error" in status else 200, {"Cache-Control": "no-store"})

    def _join(self, request: Request) -> Response:
        if not self._setup:
            return _refusal(409, "its Wi-Fi is set in its thermostat file")
        try:
            self._setup.take(Record(parse_json(request.body, _MOST_BODY_BYTES)))
        except ValueError as error:
            return _refusal(400, str(error))
        return self._answer("status")


def _text(request: Request) -> str:
    try:
        return str(request.body.decode())
    except UnicodeError:
        return "?"


def _refusal(code: int, why: str) -> Response:
    return Response({"error": why}, code)
