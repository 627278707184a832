"""The filter's state and its findings, for /diagnostics and the log."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from fusion_kalman.estimates import Estimate
from fusion_kalman.findings import Finding, gravest_first
from fusion_kalman.orientation_filter import OrientationFilter
from fusion_kalman.ros import qos
from fusion_kalman.ros.faults import DATA_LATE
from fusion_kalman.ros.saving import is_calibrating

LOG_AGAIN_AFTER = 60.0  # s for which a finding must stay away before its return is news

_STATUS_LEVELS = {'info': DiagnosticStatus.OK, 'warning': DiagnosticStatus.WARN,
                  'error': DiagnosticStatus.ERROR}


class Diagnostics:
    """Publishes one status, whose level is that of the worst finding."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, '/diagnostics',
                                                **qos.overridable(depth=10))
        self._reported: dict[str, Finding] = {}
        self._shown_at: dict[str, float] = {}

    def publish(self, hardware: str, values: Mapping[str, float | str],
                findings: Iterable[Finding]) -> None:
        current = self._current(findings)
        self._log(current)
        entries = {key: value if isinstance(value, str) else f'{value:.6g}'
                   for key, value in values.items()}
        for finding in current:
            entries[finding.code] = finding.message
            entries[f'{finding.code} (count)'] = str(finding.count)
        status = DiagnosticStatus(
            name=f'{self._node.get_fully_qualified_name().lstrip("/")}: orientation',
            hardware_id=hardware,
            level=_STATUS_LEVELS[current[0].level if current else 'info'],
            message=' '.join(f'[{item.code}] {item.message}' for item in current) or 'OK',
            values=[KeyValue(key=key, value=value) for key, value in entries.items()])
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _current(self, findings: Iterable[Finding]) -> list[Finding]:
        """Those that hold now or came and went since the last report, the worst first."""
        before, self._reported = self._reported, {item.code: item for item in findings}
        current = [item for code, item in self._reported.items()
                   if item.active or code not in before or item.count != before[code].count]
        return gravest_first(current)

    def _log(self, findings: list[Finding]) -> None:
        now = time.monotonic()
        for finding in findings:
            if (finding.code, finding.level) == (DATA_LATE.code, DATA_LATE.level):
                continue  # a driver that starts a moment after the node is no news
            if now - self._shown_at.get(finding.code, -math.inf) > LOG_AGAIN_AFTER:
                text = f'[{finding.code}] {finding.message}'
                # rclpy ties a severity to each line that logs.
                if finding.level == 'error':
                    self._node.get_logger().error(text)
                elif finding.level == 'warning':
                    self._node.get_logger().warning(text)
                else:
                    self._node.get_logger().info(text)
            self._shown_at[finding.code] = now


def filter_values(live: OrientationFilter, estimate: Estimate | None) -> dict[str, float | str]:
    values: dict[str, float | str] = {**_estimate_values(estimate)} if estimate else {}
    if is_calibrating(live.settings):
        calibration = live.calibration
        values |= _by_axis('mag_hard_iron', "the readings' unit", calibration.hard_iron)
        values['mag_calibration_progress (%)'] = 100 * calibration.progress
    if live.settings.filter == 'adaptive':
        values['motion_model'] = live.motion_model
    for name, aid in live.aids.items():
        values[f'{name}_state'] = aid.state
        values[f'{name}_innovation ({"rad" if name == "heading" else "m/s"})'] = aid.innovation
        values[f'{name}_test_ratio (1 at the gate)'] = aid.test_ratio
    return {**values, 'restarts': live.restarts}


def _estimate_values(estimate: Estimate) -> dict[str, float]:
    variances = estimate.covariance.diagonal()
    return {
        'alpha_g (0 to 1)': estimate.alpha_g,
        'alpha_m (0 to 1)': estimate.alpha_m,
        **_by_axis('gyro_bias', 'rad/s', estimate.gyro_bias),
        'inclination (deg)': math.degrees(estimate.inclination),
        'tilt_stddev (deg)': math.degrees(math.sqrt(variances[:2].max())),
        'heading_stddev (deg)': math.degrees(math.sqrt(variances[2])),
    }


def _by_axis(name: str, unit: str, vector: Iterable[float]) -> dict[str, float]:
    return {f'{name}_{axis} ({unit})': value for axis, value in zip('xyz', vector, strict=True)}
