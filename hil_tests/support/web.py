"""Plain requests to a board's page or a node's dashboard."""

import json
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException

from hil_tests.support.home import wait_until


def request(port, path, body=None, **headers):
    """Return the status, and the body: parsed, if it is JSON."""
    with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        connection.request("GET" if body is None else "POST", path, body, named)
        response = connection.getresponse()
        text = response.read().decode()
        return response.status, json.loads(text) if "json" in response.getheader(
            "Content-Type"
        ) else text


def wait_for_server(port):
    def answers():
        with suppress(OSError, HTTPException):
            return request(port, "/")

    wait_until(answers)
