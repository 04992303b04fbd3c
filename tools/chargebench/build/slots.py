"""Lets a viper function's locals share names, and so share their places on the stack.

Pasting gives the tick some 240 locals. It runs on the main loop's stack, which is only 8 kB.
"""

import ast
from collections.abc import Iterator

Span = tuple[int, int]  # the first and the last statement in which a local may be needed


def _steps(body: list[ast.stmt]) -> Iterator[ast.AST]:
    """Statements and conditions, in their order. A loop is one step, as it may carry a value back to its start."""
    for node in body:
        if isinstance(node, ast.If):
            yield node.test
            yield from _steps(node.body + node.orelse)
        else:
            yield node


def _spans(function: ast.FunctionDef) -> dict[str, Span]:
    spans: dict[str, Span] = {}
    for number, step in enumerate(_steps(function.body)):
        for name in (node.id for node in ast.walk(step) if isinstance(node, ast.Name)):
            spans[name] = spans.get(name, (number,))[0], number
    return spans


def _type_of(value: ast.expr, types: dict[str, str]) -> str:
    """Viper fixes a local's type at its first assignment. This gives "" if the type is neither int nor ptr32."""
    match value:
        case ast.Call(ast.Name(cast)):
            return cast
        case ast.Name(name):
            return types.get(name, "")
        case ast.IfExp(_, first, _) | ast.BinOp(first):
            return _type_of(first, types)
        case ast.Subscript() | ast.Constant(int()) | ast.UnaryOp(ast.USub()):
            return "int"
    return ""


def _types(function: ast.FunctionDef) -> dict[str, str]:
    types = {each.arg: ast.unparse(each.annotation) for each in function.args.args if each.annotation}

    class Assignments(ast.NodeVisitor):
        def visit_Assign(self, node: ast.Assign) -> None:
            for target in node.targets:
                if isinstance(target, ast.Name):
                    types.setdefault(target.id, _type_of(node.value, types))

    Assignments().visit(function)
    return types


def share(function: ast.FunctionDef) -> None:
    """Renames each local to an earlier one of its type that is no longer needed, if there is one."""
    types, parameters = _types(function), {each.arg for each in function.args.args}
    needed_until: dict[str, int] = {}  # for each name that stays
    new_names = {}
    for name, (first, last) in _spans(function).items():
        if types.get(name) and name not in parameters:
            free = (other for other, until in needed_until.items() if until < first and types[other] == types[name])
            new_names[name] = next(free, name)
            needed_until[new_names[name]] = last
    for node in ast.walk(function):
        if isinstance(node, ast.Name):
            node.id = new_names.get(node.id, node.id)
