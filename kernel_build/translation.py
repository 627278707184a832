"""From typed Python to Cython, with every statement left on its line.

The sources are in Cython's pure-Python mode, with these rules applied here, so that Cython 0.29
and 3 read them alike:

- `float`, `int` and `bool` are the C types, and `math` is the C library.
- A `NamedTuple` is a C struct, and a `Final` number is a C variable.
- `NAME: Final = Struct()` is a tuning table: a struct that holds its fields' defaults. The kernel
  gains `get_NAME()` and `set_NAME(values)`, which read and write it as a dictionary.
- `Name = Annotated[type, 'C type']` is a typedef, for the C types that Python cannot spell.
- `@cython.inline` after `@cython.cfunc` makes the C compiler inline the function, however large.
- A `cfunc` or `ccall` runs without the GIL and cannot raise.
"""

from __future__ import annotations

import ast
import re

import Cython

C_TYPES = {'float': 'double', 'int': 'Py_ssize_t', 'bool': 'bint', 'None': 'void'}
C_MATH = {'pi': 'M_PI as pi', 'nan': 'NAN as nan', 'inf': 'INFINITY as inf'}
KEYWORDS = {'cython.cfunc': 'cdef', 'cython.ccall': 'cpdef'}
NO_RAISE = 'nogil' if Cython.__version__.startswith('0.') else 'noexcept nogil'


class Translator:
    """Translates the modules of one unit, which share their top-level names."""

    def __init__(self, modules: dict[str, str]) -> None:
        self._modules = modules
        self._trees = {name: ast.parse(text) for name, text in modules.items()}
        self._structs: dict[str, list[ast.AnnAssign]] = {}
        self._sizes: dict[str, str] = {}
        owners: dict[str, str] = {}
        for module, tree in self._trees.items():
            for node in tree.body:
                name = _defined_name(node)
                if name and owners.setdefault(name, module) != module:
                    raise SystemExit(f'{name} is defined in both {owners[name]} and {module}')
                if isinstance(node, ast.ClassDef) and 'NamedTuple' in map(ast.unparse, node.bases):
                    self._structs[name] = [item for item in node.body
                                           if isinstance(item, ast.AnnAssign)]
                elif _final_value(node).isdigit():
                    self._sizes[name] = _final_value(node)

    def translate(self, module: str) -> str:
        self._lines = self._modules[module].split('\n')
        self._appendix: list[str] = []
        for node in self._trees[module].body:
            self._top_level(node)
        text = '\n'.join(self._lines)
        for name, size in self._sizes.items():
            text = text.replace(f'[{name}]', f'[{size}]')  # Cython 0.29 sizes arrays by literals
        for name in self._structs:
            text = re.sub(rf'\b{name}\(', f'new_{name}(', text)
        return '\n'.join([text, *self._appendix, ''])

    def _replace(self, first: int, last: int, *lines: str) -> None:
        self._lines[first - 1:last] = [*lines, *[''] * (last - first + 1 - len(lines))]

    def _replace_node(self, node: ast.stmt, *lines: str) -> None:
        self._replace(node.lineno, node.end_lineno, *lines)

    def _top_level(self, node: ast.stmt) -> None:
        name, value = _defined_name(node), _final_value(node)
        if isinstance(node, ast.Expr) or ast.unparse(node) == 'import cython':
            self._replace_node(node)
        elif isinstance(node, ast.ImportFrom):
            self._import(node)
        elif value.removesuffix('()') in self._structs:
            self._table(node, name, value.removesuffix('()'))
        elif value:
            kind = 'enum:' if name in self._sizes else 'double'
            self._replace_node(node, f'cdef {kind} {name} = {value}')
        elif isinstance(node, ast.Assign) and ast.unparse(node.value).startswith('Annotated['):
            c_type = ast.unparse(node.value).split("'")[1]
            self._replace_node(node, f'ctypedef {c_type} {ast.unparse(node.targets[0])}')
        elif name in self._structs:
            self._struct(node, name)
        else:
            self._code(node)

    def _import(self, node: ast.ImportFrom) -> None:
        if node.module in (*self._modules, '__future__', 'typing'):
            self._replace_node(node)
        elif node.module == 'math':
            names = (C_MATH.get(alias.name, alias.name) for alias in node.names)
            self._replace_node(node, f'from libc.math cimport {", ".join(names)}')

    def _struct(self, node: ast.stmt, name: str) -> None:
        """The struct, and a function that makes one: Cython 0.29's own way needs the GIL."""
        fields = [ast.unparse(item.target) for item in self._structs[name]]
        members = [f'{_c_type(item.annotation)} {field}'
                   for item, field in zip(self._structs[name], fields, strict=True)]
        self._replace_node(node, f'cdef struct {name}:', *(f'    {member}' for member in members))
        self._appendix += [f'cdef inline {name} new_{name}({", ".join(members)}) {NO_RAISE}:',
                           f'    cdef {name} made',
                           *(f'    made.{field} = {field}' for field in fields), '    return made']

    def _table(self, node: ast.stmt, name: str, struct: str) -> None:
        defaults = ', '.join(ast.unparse(item.value) for item in self._structs[struct])
        self._replace_node(node, f'cdef {struct} {name} = {struct}({defaults})')
        self._appendix += [f'def get_{name}():', f'    return {name}',
                           f'def set_{name}(values):', f'    global {name}', f'    {name} = values']

    def _code(self, node: ast.stmt) -> None:
        for item in ast.walk(node):
            if isinstance(item, ast.AnnAssign):
                target, colon, rest = self._lines[item.lineno - 1].partition(':')
                rest = rest.replace(ast.unparse(item.annotation), _annotation(item.annotation), 1)
                self._lines[item.lineno - 1] = target + colon + rest
        if isinstance(node, ast.FunctionDef):
            self._function(node, inline=True)
        elif isinstance(node, ast.ClassDef):
            decorators = [ast.unparse(item) for item in node.decorator_list]
            if 'cython.cclass' in decorators:
                line = node.decorator_list[decorators.index('cython.cclass')].lineno
                self._replace(line, node.lineno, f'cdef {self._lines[node.lineno - 1]}')
            for item in node.body:
                if isinstance(item, ast.FunctionDef):
                    self._function(item, inline='cython.final' in decorators)

    def _function(self, node: ast.FunctionDef, inline: bool) -> None:
        indent, header_end = ' ' * node.col_offset, node.returns.end_lineno
        keyword = KEYWORDS.get(ast.unparse(node.decorator_list[0])) if node.decorator_list else None
        if keyword:
            arguments = ', '.join(f'{_c_type(item.annotation)} {item.arg}' if item.annotation
                                  else item.arg for item in node.args.args)
            header = (f'{keyword}{" inline" * inline} {_c_type(node.returns)} '
                      f'{node.name}({arguments}) {NO_RAISE}:')
            self._replace(node.decorator_list[0].lineno, header_end, '', indent + header)
            return
        for item in node.args.args:
            item.annotation = item.annotation and ast.Name(_annotation(item.annotation))
        self._replace(node.lineno, header_end,
                      f'{indent}def {node.name}({ast.unparse(node.args)}):')


def _defined_name(node: ast.stmt) -> str:
    if isinstance(node, ast.AnnAssign):
        return ast.unparse(node.target)
    return node.name if isinstance(node, (ast.FunctionDef, ast.ClassDef)) else ''


def _final_value(node: ast.stmt) -> str:
    is_final = isinstance(node, ast.AnnAssign) and ast.unparse(node.annotation) == 'Final'
    return ast.unparse(node.value) if is_final else ''


def _c_type(annotation: ast.expr) -> str:
    name = ast.unparse(annotation)
    return C_TYPES.get(name, name)


def _annotation(annotation: ast.expr) -> str:
    name = ast.unparse(annotation)
    return f'cython.{C_TYPES[name]}' if name in C_TYPES else name
