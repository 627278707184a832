"""Write docs/settings.md and docs/findings.md from the code."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from fusion_kalman.calibration import faults as calibration_faults
from fusion_kalman.findings import Fault
from fusion_kalman.intake import faults as intake_faults
from fusion_kalman.messages import faults as message_faults
from fusion_kalman.recordings import faults as file_faults
from fusion_kalman.report import faults as replay_faults
from fusion_kalman.ros import faults as node_faults
from fusion_kalman.settings import SETTINGS
from fusion_kalman.settings.node import NODE_SETTINGS
from fusion_kalman.settings.spec import Spec

DOCS = Path(__file__).resolve().parents[1] / 'docs'
GENERATED = '<!-- Written by `make docs` from the code. -->'


def table(header: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    lines = (header, ('---',) * len(header), *rows)
    return '\n'.join(f'| {" | ".join(cells)} |' for cells in lines)


def spelling(value: object) -> str:
    if isinstance(value, tuple):
        return f'`[{", ".join(map(str, value))}]`'
    if value == '' or (isinstance(value, float) and math.isnan(value)):
        return 'not set'
    return f'`{str(value).lower() if isinstance(value, bool) else value}`'


def settings_table(specs: Mapping[str, Spec]) -> str:
    return table(('Name', 'Default', 'Values', 'Meaning'), (
        (f'`{name}`', spelling(spec.default), spec.allowed, spec.description)
        for name, spec in specs.items()))


def findings_table(faults: Iterable[Fault]) -> str:
    return table(('Code', 'Level', 'Message'), (
        (f'`{fault.code}`', fault.level, re.sub(r'(\{[^}]*\})+', '…', fault.message))
        for fault in faults))


def pages() -> dict[str, str]:
    return {'settings.md': f'''{GENERATED}
# Settings

A setting has one name everywhere: as a keyword of `fuse`, `smooth` and `OrientationFilter`, as a
ROS parameter, and after `-p`. Letter case does not matter in a choice.

{settings_table(SETTINGS)}

## The node's own

`replay` accepts these too, so that one parameter file serves both.

{settings_table(NODE_SETTINGS)}
''', 'findings.md': f'''{GENERATED}
# Findings

A finding says what was wrong with the data, and how to cure it. Its code is stable; its wording
may change. The [library](library.md#findings) returns findings, the node logs them and puts them
on `/diagnostics`, and `replay` prints them and marks them in the report.

An `error` means that the orientation, or its heading, is not to be trusted; the covariance then
says so too. After a `warning` the filter carries on. A finding clears when its cause has gone, and
a single event stays active for 3 s. Only the adaptive filter judges whether the field is disturbed.

## In the samples

{findings_table(intake_faults.FAULTS)}

## In ROS messages, live or from a bag

{findings_table(message_faults.FAULTS)}

## In the node

{findings_table(node_faults.FAULTS)}

## In a whole replay

{findings_table(replay_faults.FAULTS)}

## In a bag

{findings_table(file_faults.BAG_FAULTS)}

## In a table

{findings_table(file_faults.TABLE_FAULTS)}

## In calibration and the magnetic model

{findings_table(calibration_faults.FAULTS)}
'''}


if __name__ == '__main__':
    for name, text in pages().items():
        (DOCS / name).write_text(text, encoding='utf-8')
