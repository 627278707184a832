"""Join the per-sample modules into one Cython unit, `fusion_kalman._kernel`.

One unit lets the C compiler inline across modules, and needs no .pxd twin of each. The modules
are those that `_kernel.pyi` reaches through imports and that `import cython`.
"""

from __future__ import annotations

import ast
import hashlib
import re
from pathlib import Path

from kernel_build.translation import Translator

PACKAGE = 'fusion_kalman'
HEADER = """\
# cython: language_level=3, infer_types=True, cdivision=True, auto_pickle=False
# cython: boundscheck={checked}, initializedcheck={checked}, wraparound=False
import cython
SOURCE_DIGEST = '{digest}'
BOUNDS_CHECKED = {checked}
"""
ROW_LOOPS = ('Kalman_update', 'Kalman_couple', 'Smoother_weigh', 'Smoother_pull_back')
CLONES = """\
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define WIDE_VECTORS __attribute__((target_clones("avx2", "default")))
#else
#define WIDE_VECTORS CYTHON_INLINE
#endif
"""


def sources(root: Path) -> dict[str, str]:
    """The text of each compiled module by its name, each after those that it needs."""
    found: dict[str, str] = {}

    def follow_imports(text: str) -> None:
        for node in ast.parse(text).body:
            name = (node.module or '') if isinstance(node, ast.ImportFrom) else ''
            path = root / f'{name.replace(".", "/")}.py'
            if name.startswith(PACKAGE) and name not in found and path.exists():
                source = path.read_text('utf-8')
                if '\nimport cython' in source:
                    follow_imports(source)
                    found[name] = source

    follow_imports((root / PACKAGE / '_kernel.pyi').read_text('utf-8'))
    return found


def source_digest(root: Path) -> str:
    """The kernel keeps this as SOURCE_DIGEST, so that a stale build can be told."""
    rules = [path.read_text('utf-8') for path in sorted(Path(__file__).parent.glob('*.py'))]
    return hashlib.sha256('\0'.join([*sources(root).values(), *rules]).encode()).hexdigest()


def write_kernel(root: Path, target: Path, checked: bool = False) -> None:
    """Write the unit to `target`, and beside it each module as a .pxi with the same lines."""
    modules = sources(root)
    translator = Translator(modules)
    unit = HEADER.format(checked=checked, digest=source_digest(root))
    for name in modules:
        include = f'{name.replace(".", "/")}.pxi'
        _write(target.parent / include, translator.translate(name))
        unit += f'include "{include}"\n'
    _write(target, unit)


def name_sources(c_file: Path) -> None:
    """Make tracebacks and debuggers name each module's source, in place of its .pxi."""
    text = c_file.read_text('utf-8')
    _write(c_file, re.sub(rf'"(?:[^"\n]*/)?({PACKAGE}/[\w/]+)\.pxi"', r'"\1.py"', text))


def force_inlining(root: Path, c_file: Path) -> None:
    """Inline the functions marked `@cython.inline`, which Cython passes on only as a hint.

    A struct that is passed to a call is copied through memory, which can cost more than its work.
    """
    marked = '|'.join(
        (f'{len(owner.name)}{owner.name}_' if isinstance(owner, ast.ClassDef) else '') + item.name
        for text in sources(root).values() for owner in ast.walk(ast.parse(text))
        if isinstance(owner, (ast.Module, ast.ClassDef)) for item in owner.body
        if isinstance(item, ast.FunctionDef)
        and 'cython.inline' in map(ast.unparse, item.decorator_list))
    _write(c_file, re.sub(rf'^static CYTHON_INLINE (?=[\w ]+_kernel_(?:{marked})\()',
                          'static inline __attribute__((always_inline)) ',
                          c_file.read_text('utf-8'), flags=re.M))


def widen_row_loops(c_file: Path) -> None:
    """Compile the loops over the covariance twice on x86; the loader takes AVX2 where it runs.

    They work element by element, so both versions round alike.
    """
    text = c_file.read_text('utf-8')
    pattern = re.compile(rf'^static CYTHON_INLINE (?=\w+ \w+\d(?:{"|".join(ROW_LOOPS)})\()', re.M)
    if first := pattern.search(text):
        _write(c_file, text[:first.start()] + CLONES
               + pattern.sub('static WIDE_VECTORS ', text[first.start():]))


def _write(path: Path, text: str) -> None:
    """A file keeps its date if nothing changed, which spares the compiler."""
    if not path.exists() or path.read_text('utf-8') != text:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, 'utf-8')
