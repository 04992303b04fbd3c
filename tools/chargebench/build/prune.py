"""Takes out of the inlined firmware what nothing uses any more, as every name costs the board memory."""

import ast
import re
from types import FunctionType
from typing import Any

from chargebench.build.inline import Program, is_constant, is_viper, look_up
from chargebench.files import resources


class _Bare(ast.NodeTransformer):
    """MicroPython ignores docstrings, and annotations except viper's."""

    def visit_Module(self, node: ast.Module) -> Any:
        for_checkers = ("TYPE_CHECKING = False", "if TYPE_CHECKING:", "from chargefw.portable import")
        body = node.body[1:] if ast.get_docstring(node) else node.body
        node.body = [each for each in body if not ast.unparse(each).startswith(for_checkers)]
        return self.generic_visit(node)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> Any:
        if is_viper(node):
            return node
        node.returns = None
        return self.generic_visit(node)

    def visit_arg(self, node: ast.arg) -> ast.arg:
        return ast.arg(node.arg)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.stmt:
        return ast.Assign([node.target], node.value, lineno=node.lineno) if node.value else ast.Pass()


def _without_constants(node: ast.stmt, namespace: dict[str, Any]) -> list[ast.stmt]:
    if not isinstance(node, ast.Assign):
        return [node]
    targets = [each for target in node.targets for each in getattr(target, "elts", [target])]
    if not all(isinstance(each, ast.Name) and is_constant(each.id, namespace[each.id]) for each in targets):
        return [node]
    has_effect = isinstance(node.value, ast.Call) and look_up(node.value.func, namespace)[1] is not None
    return [ast.copy_location(ast.Expr(node.value), node)] if has_effect else []


def _without_imports(node: ast.stmt, used: set[str]) -> list[ast.stmt]:
    if isinstance(node, ast.Import | ast.ImportFrom):
        node.names = [alias for alias in node.names if (alias.asname or alias.name.partition(".")[0]) in used]
        return [node] if node.names else []
    return [node]


def drop_unused_imports(tree: ast.Module) -> None:
    used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    tree.body = [kept for node in tree.body for kept in _without_imports(node, used)]


def _mentioned(trees: list[ast.Module]) -> set[str]:
    """Every name that is read, imported or written in a text."""
    names = set()
    for node in (each for tree in trees for each in ast.walk(tree)):
        match node:
            case ast.Name(name, ast.Load()) | ast.Attribute(_, name, ast.Load()) | ast.alias(name):
                names.add(name)
            case ast.Constant(str(text)) if re.fullmatch(r"[\w.]+", text):
                names.update(text.split("."))
            case ast.Constant(bytes(table)):  # of the SCPI commands
                names.update(re.findall(r" (\w+)", table.decode()))
    return names


def _only_for_the_host(node: ast.stmt, mentioned: set[str]) -> bool:
    match node:
        case ast.FunctionDef(name):
            return name not in mentioned and not name.startswith("__")
        case ast.Assign([ast.Name(name)], ast.Constant() | ast.Tuple() | ast.Dict() | ast.DictComp()):
            return name not in mentioned
    return False


def prune(program: Program) -> None:
    """The top package's own file is left whole: tools read it on the board."""
    trees = {name: _Bare().visit(tree) for name, tree in program.trees.items()}
    values = (look_up(node, program.namespaces[name])[1] for name, tree in trees.items() for node in ast.walk(tree))
    called = {(value.__module__, value.__name__) for value in values if isinstance(value, FunctionType)}
    scripts = [ast.parse(path.read_bytes()) for path in resources.FIRMWARE_SCRIPTS.glob("*.py")]
    mentioned = _mentioned([*trees.values(), *scripts])
    for name, tree in trees.items():
        if name != "chargefw":
            for scope in (tree, *(node for node in tree.body if isinstance(node, ast.ClassDef))):
                scope.body = [node for node in scope.body if not _only_for_the_host(node, mentioned)] or [ast.Pass()]
            body = [node for node in tree.body if not is_viper(node) or (name, node.name) in called]
            tree.body = [kept for node in body for kept in _without_constants(node, program.namespaces[name])]
            drop_unused_imports(tree)
