"""The page around the plots. All text is escaped here, and the page runs no script."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from html import escape

from fusion_kalman.findings import LEVELS, Finding
from fusion_kalman.report.drawing import LEVEL_COLOURS

_STYLE = """
body { margin: 0; background: #f3f5f7; color: #1c2630; font: 15px/1.45 system-ui, sans-serif }
main { max-width: 1080px; margin: auto; padding: 20px 16px 40px; overflow-wrap: anywhere }
h1 { margin: 0; font-size: 22px }
h2 { margin: 0 0 6px; font-size: 17px }
p { margin: 4px 0 }
section { margin-top: 14px; padding: 14px 18px; background: #fff; border-radius: 8px }
.muted, dt { color: #5b6672 }
.sound { --level: #1b7f4b }
#verdict { border-top: 5px solid var(--level) }
#verdict h2 { color: var(--level); font-size: 20px }
.lead { margin: 0 0 4px; font-size: 20px; font-weight: 600 }
.finding { margin: 10px 0; padding-left: 12px; border-left: 4px solid var(--level) }
.finding b { color: var(--level) }
figure { margin: 10px 0 0; break-inside: avoid; overflow-x: auto }
figcaption { font-size: 14px }
figcaption span { margin-left: 10px }
figcaption i { display: inline-block; width: 14px; height: 8px; margin-right: 5px }
svg { display: block; width: 100%; min-width: 640px; height: auto }
svg text { font-family: system-ui, sans-serif !important }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 3px 20px; margin: 0 }
dd, li { margin: 0; white-space: pre-wrap; font-variant-numeric: tabular-nums }
summary { margin-top: 8px; color: #5b6672; cursor: pointer }
ul { margin: 0; padding-left: 18px }
""" + ''.join(f'.{level} {{ --level: {colour} }}\n' for level, colour in LEVEL_COLOURS.items())


def page(title: str, subtitle: str, sections: Iterable[str], notes: Sequence[str]) -> str:
    """`notes` say how the input was read."""
    items = ''.join(f'<li>{escape(note)}</li>' for note in notes)
    text = f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
<title>{escape(title)} · fusion_kalman</title>
<style>{_STYLE}</style>
</head>
<body><main>
<h1>{escape(title)}</h1>
{remark(subtitle)}
{''.join(sections)}
{section('How the input was read', f'<ul>{items}</ul>') if notes else ''}
</main></body>
</html>
"""
    return text.encode(errors='replace').decode()  # a file's name need not be valid Unicode


def by_severity(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: (-LEVELS.index(finding.level), finding.first))


def verdict(findings: Sequence[Finding], all_clear: str, whens: Sequence[str] = (),
            timeline: str = '', lead: str = '') -> str:
    """The findings, most severe first, each with its entry of `whens`. `lead` comes first."""
    counts = Counter(finding.level for finding in findings if finding.level != 'info')
    headline = ' and '.join(f'{count} {level}' + 's' * (count > 1)
                            for level, count in counts.items())
    cards = ''.join(
        f'<div class="finding {finding.level}"><b>{number}. {finding.level}</b> '
        f'<code>{escape(finding.code)}</code> <span class="muted">{escape(when)}</span>'
        f'<p>{escape(finding.message)}</p></div>'
        for number, (finding, when) in enumerate(
            zip(findings, whens or [''] * len(findings), strict=True), 1))
    return (f'<section id="verdict" class="{next(iter(counts), "sound")}">'
            + f'<p class="lead">{escape(lead)}</p>' * bool(lead)
            + f'<h2>{headline or escape(all_clear)}</h2>{cards}{timeline}</section>\n')


def section(heading: str, *parts: str) -> str:
    return f'<section><h2>{escape(heading)}</h2>{"".join(parts)}</section>\n'


def figure(title: str, hint: str, svg: str, legend: Mapping[str, str] | None = None) -> str:
    """`legend` gives the colour of each name."""
    keys = ''.join(f'<span><i style="background: {colour}"></i>{escape(name)}</span>'
                   for name, colour in (legend or {}).items())
    return (f'<figure><figcaption><b>{escape(title)}</b>{keys}'
            f'<span class="muted">{escape(hint)}</span></figcaption>{svg}</figure>\n')


def facts(texts: Mapping[str, str]) -> str:
    rows = (f'<dt>{escape(label)}</dt><dd>{escape(text)}</dd>' for label, text in texts.items())
    return f'<dl>{"".join(rows)}</dl>'


def folded(summary: str, lines: Sequence[str]) -> str:
    """A list that opens on a click."""
    items = ''.join(f'<li>{escape(line)}</li>' for line in lines)
    return f'<details><summary>{escape(summary)}</summary><ul>{items}</ul></details>'


def remark(text: str) -> str:
    return f'<p class="muted">{escape(text)}</p>'
