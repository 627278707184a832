"""The start-up line, which says what the node really got."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from fusion_kalman.settings import Settings
from fusion_kalman.settings.node import NodeSettings, calibration_in
from fusion_kalman.settings.parameter_file import read_parameters


def summary(settings: Settings, options: NodeSettings, inputs: Sequence[str], output: str,
            simulated_time: bool) -> str:
    motion = f', motion {settings.motion}' if settings.filter == 'adaptive' else ''
    return '; '.join([
        f'Reads {", ".join(inputs)}', f'publishes {output}', _transform(options),
        f'filter {settings.filter}{motion}, world {settings.world}',
        *(['simulated time'] if simulated_time else []),
        calibration_state(options.mag_calibration_file)]) + '.'


def _transform(options: NodeSettings) -> str:
    if not options.publish_tf:
        return 'no TF' + (f', base_frame {options.base_frame}' if options.base_frame else '')
    frames = [options.fixed_frame, options.base_frame or "the IMU's frame"]
    return 'TF ' + ' -> '.join(frames[::-1] if options.reverse_tf else frames)


def calibration_state(path: str) -> str:
    if not path:
        return 'no calibration file'
    whole = Path(path).expanduser().absolute()
    if not whole.exists():
        return f'calibration file {whole} not found'
    names = calibration_in(read_parameters(path))
    sensors = [sensor for sensor in ('gyro', 'accel', 'mag')
               if any(name.startswith(sensor) and 'version' not in name for name in names)]
    return f'calibration file {whole} ' + (
        f'loaded ({", ".join(sensors)})' if sensors else 'holds no calibration')
