"""The libraries as a board gets them: without what the firmware never calls, to spare its heap."""

import ast
from importlib.metadata import distribution
from pathlib import Path
from typing import NamedTuple


class _Library(NamedTuple):
    places: dict[str, str]  # each file's on the board, by its own
    unused: set[str]


_LIBRARIES = {
    "chumicro_mqtt": _Library(
        {name: name for name in ("chumicro_mqtt/_wire.py", "chumicro_mqtt/client.py")},
        # Its own reconnecting, its hooks for an event loop, and conveniences.
        {
            *("_start_transport", "_advance_connector", "_check_transport_deadline", "hold"),
            *("_arm_self_heal_backoff", "_attempt_self_heal", "_reset_transient_state"),
            *("disconnect", "check", "io_socket", "io_interest", "io_error", "next_deadline"),
            *("next_message", "_inbound_stream_ended", "InboundPublish", "InFlightPublish"),
            *("from_config", "default_client_id", "set_will", "topic_matches"),
            *("unsubscribe", "encode_unsubscribe"),
        },
    ),
    "microdot": _Library(
        {"microdot/microdot.py": "microdot/__init__.py"},
        # Its own server, cookies, forms and nested applications.
        {
            *("asyncio", "start_server", "run", "shutdown", "set_cookie", "delete_cookie"),
            *("form", "files", "mount", "put", "patch", "delete", "query", "urlencode"),
        },
    ),
}


class _Trimmer(ast.NodeTransformer):
    def __init__(self, unused: set[str]) -> None:
        self._unused = unused

    def visit(self, node: ast.AST) -> ast.AST | list[ast.stmt] | None:
        # microdot takes a board that happens to have `inspect` for a computer with threads.
        if isinstance(node, ast.Try) and getattr(node.body[0], "module", "") == "inspect":
            return node.handlers[0].body
        named = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef, ast.alias)
        if isinstance(node, named) and node.name in self._unused:
            return None
        node = self.generic_visit(node)
        return None if isinstance(node, ast.Import) and not node.names else node


def sources() -> dict[str, str]:
    found = {f"{package}/__init__.py": "" for package in _LIBRARIES}
    for package, (places, unused) in _LIBRARIES.items():
        for name, place in places.items():
            text = Path(str(distribution(package).locate_file(name))).read_text(encoding="utf-8")
            found[place] = ast.unparse(_Trimmer(unused).generic_visit(ast.parse(text)))
    return found


def licences() -> dict[str, bytes]:
    texts = {each: distribution(each).read_text("licenses/LICENSE") or "" for each in _LIBRARIES}
    return {f"{package}/LICENSE": text.encode() for package, text in texts.items()}
