"""Results as Markdown, for docs/benchmarks.md."""

from __future__ import annotations


def print_table(header: list[str], rows: list[list[str]]) -> None:
    for cells in (header, ['---'] * len(header), *rows):
        print('|', ' | '.join(cells), '|')
    print()
