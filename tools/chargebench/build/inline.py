"""Rewrites the firmware's source so that its viper functions make no call and look up no name.

On an RP2040 a call costs 5 µs, and a look-up runs code in flash. So each upper-case integer becomes its value, each
viper function is pasted into the viper functions that call it, and their loops over a constant range are unrolled.
"""

import ast
import copy
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from chargebench.build import slots, viper
from chargebench.build.loader import inert
from chargebench.errors import BenchError

_CASTS = {"int", "ptr32"}
_SCOPES = (ast.FunctionDef, ast.Lambda, ast.ClassDef, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
Key = tuple[str, str]  # a module, and a name in it


def is_constant(name: str, value: object) -> bool:
    """A float or a text is an object, so it is written out only in its own module."""
    return name.isupper() and type(value) in ((int, float, str) if name[0] == "_" else (int,))


def is_viper(node: ast.AST) -> bool:
    return isinstance(node, ast.FunctionDef) and "micropython.viper" in map(ast.unparse, node.decorator_list)


def look_up(node: ast.AST, namespace: Mapping[str, Any]) -> tuple[str, Any]:
    """The name and value of a global, or of a module's member."""
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load):
        return node.id, namespace.get(node.id)
    if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Load):
        holder = look_up(node.value, namespace)[1]
        if isinstance(holder, ModuleType):
            return node.attr, getattr(holder, node.attr, None)
    return "", None


def _returns(node: ast.AST) -> bool:
    return any(isinstance(each, ast.Return) for each in ast.walk(node))


def _assign(targets: list[ast.expr], value: ast.expr) -> ast.stmt:
    return ast.Assign(copy.deepcopy(targets), value, lineno=0)


def _bound_in(scope: ast.AST) -> set[str]:
    """The names that a function, a class or a comprehension binds. Those of a class's methods are their own."""
    is_class = isinstance(scope, ast.ClassDef)
    parts = [each for each in ast.iter_child_nodes(scope) if not (is_class and isinstance(each, ast.FunctionDef))]
    names = set()
    for node in (each for part in parts for each in ast.walk(part)):
        match node:
            case ast.Name(name, ast.Store()) | ast.arg(name) | ast.FunctionDef(name) | ast.ExceptHandler(_, str(name)):
                names.add(name)
            case ast.alias(name, other):
                names.add(other or name)
    return names


class _Fold(ast.NodeTransformer):
    def __init__(self, module: str, namespace: Mapping[str, Any]) -> None:
        self._module, self._namespace = module, namespace
        self._locals: set[str] = set()

    def visit(self, node: ast.AST) -> Any:
        name, value = look_up(node, self._namespace)
        root = ast.unparse(node).partition(".")[0] if name else ""
        if root in self._locals and is_constant(name, value):
            raise BenchError(f"cannot inline {self._module}: the local {root} shadows a constant: rename it.")
        outer = self._locals
        if isinstance(node, _SCOPES):
            self._locals = outer | _bound_in(node)
        node = ast.Constant(value) if is_constant(name, value) else self.generic_visit(node)
        self._locals = outer
        match node:
            case ast.BinOp(ast.Constant(str(left)), ast.Add(), ast.Constant(str(right))):
                return ast.Constant(left + right)
        return node


def fold_constants(module: str, source: bytes, namespace: Mapping[str, Any]) -> ast.Module:
    """A module with the value of each constant in its place. `namespace` is the globals that its source makes."""
    return _Fold(module, namespace).visit(ast.parse(source))


class _Substitute(ast.NodeTransformer):
    def __init__(self, values: Mapping[str, ast.expr]) -> None:
        self._values = values

    def visit_Name(self, node: ast.Name) -> ast.expr:
        value = self._values.get(node.id, node)
        return ast.Name(value.id, node.ctx) if isinstance(value, ast.Name) else copy.deepcopy(value)


def _substituted(nodes: list[ast.stmt], values: Mapping[str, ast.expr]) -> list[ast.stmt]:
    return [_Substitute(values).visit(node) for node in copy.deepcopy(nodes)]


def _number(node: ast.expr) -> int | None:
    """The value of an expression that has no name in it."""
    if any(isinstance(each, ast.Name) for each in ast.walk(node)):
        return None
    return eval(ast.unparse(node))


class _Paste(ast.NodeTransformer):
    """Flattens the body of one viper function."""

    def __init__(self, program: "Program", key: Key) -> None:
        self._program, self._key = program, key
        self._own = _bound_in(program.vipers[key])
        self._made: dict[str, tuple[Key, str]] = {}  # each name made so far, and the callee's local that it stands for

    def refusal(self, reason: str) -> BenchError:
        return BenchError(f"cannot inline {'.'.join(self._key)}: {reason}.")

    def _rename(self, callee: Key, local: str) -> str:
        """The name that a callee's local takes in this function."""
        name = f"{callee[0].rpartition('.')[2]}_{callee[1]}_{local}"
        if name in self._own or self._made.setdefault(name, (callee, local)) != (callee, local):
            raise self.refusal(f"{name} collides with the name made for {local} of {callee[1]}(): rename one of them")
        return name

    def _callee(self, node: ast.AST | None) -> tuple[Key, ast.FunctionDef, dict[str, ast.expr]] | None:
        """With its arguments, by name."""
        if not isinstance(node, ast.Call):
            return None
        value = look_up(node.func, self._program.namespaces[self._key[0]])[1]
        key = (value.__module__, value.__name__) if isinstance(value, FunctionType) else None
        if key is None or key not in self._program.vipers:
            return None
        if (root := ast.unparse(node.func).partition(".")[0]) in self._own:
            raise self.refusal(f"the local {root} shadows a viper function: rename it")
        function = self._program.flat(key)
        names = [argument.arg for argument in function.args.args]
        if node.keywords or len(names) != len(node.args):
            raise self.refusal(f"{function.name}() takes {len(names)} arguments, by position")
        return key, function, {name: self.visit(value) for name, value in zip(names, node.args, strict=True)}

    def visit_Call(self, node: ast.Call) -> Any:
        if not (callee := self._callee(node)):
            return self.generic_visit(node)
        _, function, arguments = callee
        if not isinstance(only := function.body[0], ast.Return) or only.value is None:
            raise self.refusal(f"{function.name}() has statements, so call it alone, or as all of an assignment")
        return _Substitute(arguments).visit(copy.deepcopy(only.value))

    def _statement(self, node: ast.Expr | ast.Assign | ast.Return) -> Any:
        if not (callee := self._callee(node.value)):
            return self.generic_visit(node)
        key, function, arguments = callee
        stored = viper.stored(function.body)
        values: dict[str, ast.expr] = {local: ast.Name(self._rename(key, local)) for local in stored}
        statements = []
        for parameter, value in arguments.items():
            if parameter in stored or not (isinstance(value, ast.Name) or _number(value) is not None):
                statements.append(_assign([ast.Name(self._rename(key, parameter), ast.Store())], value))
                value = ast.Name(self._rename(key, parameter))
            values[parameter] = value
        body = _substituted(function.body, values)
        if isinstance(node, ast.Return):
            return statements + body
        discarded = ast.Name(self._rename(key, "_"), ast.Store())
        return statements + self._without_returns(body, node.targets if isinstance(node, ast.Assign) else [discarded])

    visit_Expr = visit_Assign = visit_Return = _statement

    def _without_returns(self, body: list[ast.stmt], targets: list[ast.expr]) -> list[ast.stmt]:
        for at, node in enumerate(body):
            if isinstance(node, ast.Return):
                result = _assign(targets, node.value) if node.value else ast.Pass()
                return [*body[:at], result]
            if _returns(node):
                if not isinstance(node, ast.If):
                    raise self.refusal("a function that it calls returns from inside a loop")
                branches = (copy.deepcopy(part + body[at + 1 :]) for part in (node.body, node.orelse))
                then, otherwise = (self._without_returns(branch, targets) for branch in branches)
                return [*body[:at], ast.If(node.test, then, otherwise)]
        return body

    def visit_For(self, node: ast.For) -> Any:
        match node:
            case ast.For(ast.Name(name), ast.Call(ast.Name("range"), [stop]), body, []) if _number(stop) is not None:
                jumps = any(isinstance(each, ast.Break | ast.Continue) for each in ast.walk(node))
                if not jumps and name not in viper.stored(body):
                    copies = [_substituted(body, {name: ast.Constant(n)}) for n in range(_number(stop) or 0)]
                    return self.block([statement for each in copies for statement in each])
        raise self.refusal("a for loop must run over all of a constant range")

    def block(self, body: list[ast.stmt]) -> list[ast.stmt]:
        module = ast.Module(body, [])
        self.generic_visit(module)
        return module.body or [ast.Pass()]


class Program:
    """`trees` are the rewritten modules, and `namespaces` the globals that their source makes."""

    def __init__(self, files: Mapping[str, Path]) -> None:
        firmware = inert(files)
        self.namespaces = {name: vars(firmware.load(name)) for name in files}
        self.trees: dict[str, ast.Module] = {
            name: fold_constants(name, path.read_bytes(), self.namespaces[name]) for name, path in files.items()
        }
        self.vipers = dict(self._find_vipers())
        self._flat: set[Key] = set()
        for key in self.vipers:
            self.flat(key)
        for function in self.vipers.values():
            viper.narrow(function)
            slots.share(function)

    def _find_vipers(self) -> Iterator[tuple[Key, ast.FunctionDef]]:
        for module, tree in self.trees.items():
            for node in tree.body:
                if isinstance(node, ast.FunctionDef) and is_viper(node):
                    yield (module, node.name), node

    def flat(self, key: Key) -> ast.FunctionDef:
        function = self.vipers[key]
        if key not in self._flat:
            self._flat.add(key)
            function.body = function.body[1:] if ast.get_docstring(function) else function.body
            viper.point_at_rows(function)
            paste = _Paste(self, key)
            function.body = paste.block(function.body)
            if isinstance(function.returns, ast.Constant):
                function.returns = None  # to viper, None is a type
            known = _CASTS | viper.stored(function.body) | {argument.arg for argument in function.args.args}
            used = {node.id for each in function.body for node in ast.walk(each) if isinstance(node, ast.Name)}
            if unknown := used - known:
                raise paste.refusal(f"{min(unknown)} is neither an upper-case integer nor a viper function")
        return function
