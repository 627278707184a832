"""Join the per-sample modules into one Cython unit, `fusion_kalman._kernel`.

One unit lets the C compiler inline across modules, and needs no .pxd twin of each. The modules
are those that `_kernel.pyi` reaches through imports and that `import cython`. They are typed
Python in Cython's pure-Python mode, with these rules applied here, so that Cython 0.29 and 3
read them alike:

- `float`, `int` and `bool` are the C types, and `math` is the C library.
- A `NamedTuple` is a C struct, and a `Final` number is a C variable.
- `Name = Annotated[type, 'C type']` is a typedef, for the C types that Python cannot spell.
- A `cfunc` or `ccall` runs without the GIL and cannot raise.
"""

from __future__ import annotations

import ast
import re
from pathlib import Path

import Cython

PACKAGE = 'fusion_kalman'
C_TYPES = {'float': 'double', 'int': 'Py_ssize_t', 'bool': 'bint', 'None': 'void'}
C_MATH = {'pi': 'M_PI as pi', 'nan': 'NAN as nan', 'inf': 'INFINITY as inf'}
NATIVE = ('cython.nogil', 'cython.exceptval(check=False)')
NO_RAISE = 'nogil' if Cython.__version__.startswith('0.') else 'noexcept nogil'
HEADER = """\
# cython: language_level=3, infer_types=True, cdivision=True, auto_pickle=False
# cython: boundscheck=False, wraparound=False, initializedcheck=False
import cython"""


def write_kernel(root: Path, target: Path) -> None:
    """Write the unit to `target`, which keeps its date if nothing changed."""
    pieces = [HEADER]
    modules: dict[str, ast.Module] = {}
    _collect(ast.parse((root / PACKAGE / '_kernel.pyi').read_text('utf-8')), root, modules)
    owners: dict[str, str] = {}
    for module, tree in modules.items():
        for node in tree.body:
            name = _defined_name(node)
            if name and owners.setdefault(name, module) != module:
                raise SystemExit(f'{name} is defined in both {owners[name]} and {module}')
            pieces.append(_translate(node, modules))
    text = '\n'.join(dict.fromkeys(pieces)) + '\n'
    for name, size in re.findall(r'cdef enum: (\w+) = (\d+)', text):
        text = text.replace(f'[{name}]', f'[{size}]')  # Cython 0.29 sizes arrays by literals only
    for name in re.findall(r'cdef struct (\w+)', text):
        text = re.sub(rf'\b{name}\(', f'new_{name}(', text)
    if not target.exists() or target.read_text('utf-8') != text:
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(text, 'utf-8')


def _collect(tree: ast.Module, root: Path, modules: dict[str, ast.Module]) -> None:
    """Add the compiled modules that `tree` imports, each after those that it needs."""
    for node in tree.body:
        name = (node.module or '') if isinstance(node, ast.ImportFrom) else ''
        path = root / f'{name.replace(".", "/")}.py'
        if name.startswith(PACKAGE) and name not in modules and path.exists():
            source = path.read_text('utf-8')
            if '\nimport cython' in source:
                imported = ast.parse(source)
                _collect(imported, root, modules)
                modules[name] = imported


def _defined_name(node: ast.stmt) -> str:
    if isinstance(node, ast.AnnAssign):
        return ast.unparse(node.target)
    return node.name if isinstance(node, (ast.FunctionDef, ast.ClassDef)) else ''


def _translate(node: ast.stmt, modules: dict[str, ast.Module]) -> str:
    if isinstance(node, ast.Expr) or ast.unparse(node) == 'import cython':
        return ''
    if isinstance(node, ast.ImportFrom):
        if node.module in (*modules, '__future__', 'typing'):
            return ''
        if node.module == 'math':
            names = (C_MATH.get(alias.name, alias.name) for alias in node.names)
            return f'from libc.math cimport {", ".join(names)}'
    if isinstance(node, ast.AnnAssign) and node.value and ast.unparse(node.annotation) == 'Final':
        name, value = ast.unparse(node.target), ast.unparse(node.value)
        return f'cdef {"enum:" if value.isdigit() else "double"} {name} = {value}'
    if isinstance(node, ast.Assign) and ast.unparse(node.value).startswith('Annotated['):
        c_type = ast.unparse(node.value).split("'")[1]
        return f'ctypedef {c_type} {ast.unparse(node.targets[0])}'
    if isinstance(node, ast.ClassDef) and 'NamedTuple' in map(ast.unparse, node.bases):
        return _struct(node)
    return ast.unparse(_CTypes().visit(node))


def _struct(node: ast.ClassDef) -> str:
    """The struct, and a function that makes one: Cython 0.29's own way needs the GIL."""
    kinds = {ast.unparse(item.target): ast.unparse(item.annotation)
             for item in node.body if isinstance(item, ast.AnnAssign)}
    members = [f'{C_TYPES.get(kind, kind)} {name}' for name, kind in kinds.items()]
    return '\n'.join([
        f'cdef struct {node.name}:', *(f'    {member}' for member in members),
        f'cdef inline {node.name} new_{node.name}({", ".join(members)}) {NO_RAISE}:',
        f'    cdef {node.name} made', *(f'    made.{name} = {name}' for name in kinds),
        '    return made'])


def _expression(text: str) -> ast.expr:
    return ast.parse(text, mode='eval').body


def _c_type(annotation: ast.expr) -> ast.expr:
    name = ast.unparse(annotation)
    return _expression(f'cython.{C_TYPES[name]}') if name in C_TYPES else annotation


class _CTypes(ast.NodeTransformer):
    in_final_class = False

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        self.in_final_class = 'cython.final' in map(ast.unparse, node.decorator_list)
        return self.generic_visit(node)

    def visit_arg(self, node: ast.arg) -> ast.arg:
        node.annotation = node.annotation and _c_type(node.annotation)
        return node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AnnAssign:
        node.annotation = _c_type(node.annotation)
        return node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        if node.returns and {'cython.cfunc', 'cython.ccall'} & set(
                map(ast.unparse, node.decorator_list)):
            node.returns = _c_type(node.returns)
            node.decorator_list += map(_expression, NATIVE)
            if not node.args.args or node.args.args[0].arg != 'self' or self.in_final_class:
                node.decorator_list.append(_expression('cython.inline'))
        else:
            node.returns = None
        return self.generic_visit(node)
