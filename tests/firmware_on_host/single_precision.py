"""Rewrite the control core so that every float is rounded to 32 bits, as on an ESP32.

Rounding a 64-bit sum, difference, product, quotient or root gives the very bits that 32-bit
hardware does, and the core uses nothing else.
"""

import ast
import shutil

from tests.conftest import ROOT

_ROUNDING = """
from array import array as _array
_cell = _array("f", [0])
def _single(value):
    if type(value) is float:
        _cell[0] = value
        return _cell[0]
    return value
"""


class _Rounder(ast.NodeTransformer):
    def _rounded(self, node):
        return ast.Call(ast.Name("_single", ast.Load()), [self.generic_visit(node)], [])

    visit_BinOp = visit_Call = _rounded  # noqa: N815

    def visit_Constant(self, node):
        return self._rounded(node) if isinstance(node.value, float) else node

    def visit_AugAssign(self, node):
        value = ast.BinOp(ast.parse(ast.unparse(node.target)).body[0].value, node.op, node.value)
        return ast.Assign([node.target], self._rounded(value), lineno=0)

    def visit_FunctionDef(self, node):
        returns, node.returns = node.returns, None  # "Bid | None" is no arithmetic
        self.generic_visit(node).returns = returns
        return node


def write_single_precision_firmware(folder):
    """Make `folder/firmware`, a copy of the firmware with its core rewritten."""
    shutil.copytree(ROOT / "firmware", folder / "firmware", ignore=shutil.ignore_patterns("*.pyc"))
    for path in (folder / "firmware" / "core").glob("*.py"):
        path.write_text(_ROUNDING + ast.unparse(_Rounder().visit(ast.parse(path.read_text()))))
