"""The MQTT library as a board gets it: without what the firmware never calls, to spare its heap."""

import ast
from importlib.metadata import distribution
from pathlib import Path

_PACKAGE = "chumicro_mqtt"
# Its own reconnecting, its hooks for an event loop, and conveniences.
_UNUSED = {
    *("_start_transport", "_advance_connector", "_check_transport_deadline", "hold"),
    *("_arm_self_heal_backoff", "_attempt_self_heal", "_reset_transient_state", "disconnect"),
    *("check", "io_socket", "io_interest", "io_error", "next_deadline"),
    *("next_message", "_inbound_stream_ended", "InboundPublish", "InFlightPublish"),
    *("from_config", "default_client_id", "set_will", "topic_matches"),
    *("unsubscribe", "encode_unsubscribe"),
}


class _Trimmer(ast.NodeTransformer):
    def visit(self, node: ast.AST) -> ast.AST | None:
        if isinstance(node, ast.FunctionDef | ast.ClassDef | ast.alias) and node.name in _UNUSED:
            return None
        return self.generic_visit(node)


def sources() -> dict[str, str]:
    found = {f"{_PACKAGE}/__init__.py": ""}
    for name in (f"{_PACKAGE}/_wire.py", f"{_PACKAGE}/client.py"):
        text = Path(str(distribution(_PACKAGE).locate_file(name))).read_text(encoding="utf-8")
        found[name] = ast.unparse(_Trimmer().generic_visit(ast.parse(text)))
    return found


def licence() -> dict[str, bytes]:
    text = distribution(_PACKAGE).read_text("licenses/LICENSE") or ""
    return {f"{_PACKAGE}/LICENSE": text.encode()}
