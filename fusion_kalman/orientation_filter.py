"""The filter as an object that takes samples one at a time, or in batches."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from dataclasses import asdict, replace
from itertools import pairwise

import numpy as np

from fusion_kalman import _kernel, rotations
from fusion_kalman.calibration.magnetic_model import EarthField, earth_field, is_on_earth
from fusion_kalman.estimates import (
    AID_STATES,
    AIDS,
    AidStatus,
    Correction,
    Estimate,
    Estimates,
    LiveCalibration,
)
from fusion_kalman.findings import Finding, gravest_first
from fusion_kalman.intake import faults, frames, smoothing
from fusion_kalman.intake.wording import Record, findings_of
from fusion_kalman.readings import Readings
from fusion_kalman.settings import GRAVITY, Settings
from fusion_kalman.settings.filter import MOTION_MODELS

Triple = Sequence[float] | np.ndarray

# Settings whose change leaves the whole estimate in place, and those that cost only the heading.
_OUTPUT_SETTINGS = {'declination', 'yaw_offset', 'orientation_stddev', 'latitude', 'longitude',
                    'altitude', 'mag_calibration_version'}
_MODEL_SETTINGS = {'motion', 'imu_rpy', 'mag_auto_calibration', 'use_odom', 'gps_aiding',
                   'use_heading', 'velocity_stddev', 'heading_stddev', 'gps_antenna'}
_MAG_SETTINGS = {'use_mag', 'mag_rpy', 'mag_unit', 'mag_hard_iron', 'mag_soft_iron'}
_EDGES = _kernel.column_edges()
_FIELDS = [slice(*edges) for edges in pairwise(_EDGES)]
_SAME_PLACE = 0.05  # deg of latitude or longitude over which the Earth's field hardly changes
_LONGEST_BURST = 1000  # samples with one stamp, beyond which a batch is taken to have no clock


class OrientationFilter:
    """Orientation from a stream of readings. Use one object from one thread at a time.

    The keyword arguments are the settings; a wrong one raises ValueError.
    """

    def __init__(self, **settings: object) -> None:
        self._settings = Settings().changed(settings)
        if math.isnan(self._settings.latitude) != math.isnan(self._settings.longitude):
            raise ValueError('a position needs both latitude and longitude')
        self._place: tuple[float, float] | None = None
        self._earth = _earth_field_of(self._settings)
        self._undated = self._earth is not None
        self._earth_findings: dict[str, Finding] = {}
        self._alarms = _kernel.Alarms()
        self._intake = _kernel.Intake(self._alarms)
        self._aid_intake = _kernel.AidIntake(self._alarms)
        self._given: set[str] = set()  # the aids that the user has offered readings of
        self._starts_in_degrees = False
        self._active: list[Finding] = []
        self._lingers = False  # an alarm is active, though it may be only a symptom
        self._active_revision, self._active_time = -1, math.nan
        self.reset()

    @property
    def settings(self) -> Settings:
        return self._settings

    def reset(self) -> None:
        """Forget all that was learned. The settings, the position and past findings stay."""
        self._tape = _kernel.Tape()
        aids = _kernel.Aids()
        self._estimator = _make_estimator(self._settings, self._tape, aids)
        self._aid_intake.start(self._settings, aids)
        self._set_models()
        self._intake.start(self._settings, self._estimator)
        if self._starts_in_degrees and self._settings.gyro_unit == 'auto':
            self._intake.take_degrees()
        self._corrections: tuple[Correction, Correction] | None = None
        self._corrected_scales = self.scales
        self._pipeline = _kernel.Pipeline(self._intake, self._aid_intake)
        self._set_output()

    def presume_degrees(self, presumed: bool = True) -> None:
        """Start afresh, with deg/s as the first guess of `gyro_unit='auto'`."""
        self._starts_in_degrees = presumed
        self.reset()

    def configure(self, **settings: object) -> None:
        """Change settings at once, keeping as much of the estimate as they allow."""
        new = self._settings.changed(settings)
        old = asdict(self._settings)
        changed = {name for name, value in asdict(new).items() if repr(value) != repr(old[name])}
        if changed & {'latitude', 'longitude', 'altitude'}:
            self._earth, self._place = _earth_field_of(new), None
            self._undated = self._earth is not None
        self._settings = new
        if changed - _OUTPUT_SETTINGS - _MODEL_SETTINGS - _MAG_SETTINGS:
            self.reset()
            return
        if changed & _MAG_SETTINGS:
            self._intake.restart_mag(new)
        if changed & {'motion', 'imu_rpy', 'use_odom'}:
            self._intake.remount(new)
        self._aid_intake.configure(new)
        self._set_models(motion=bool(changed & {'motion', 'imu_rpy'}))
        self._set_output()

    def set_position(self, latitude: float, longitude: float, altitude: float = 0.0,
                     t: float = math.nan) -> None:
        """Take the declination and the expected field from the World Magnetic Model.

        In degrees and metres; `t` gives the date if it is a Unix time. A position that is not on
        the Earth, such as the NaN of a receiver with no fix, is ignored.
        """
        if not is_on_earth(latitude, longitude):
            return
        if self._place is None or math.dist(self._place, (latitude, longitude)) > _SAME_PLACE:
            height = altitude if abs(altitude) < 850e3 else 0.0
            self._earth = earth_field(latitude, longitude, height, t)
            self._place, self._undated = (latitude, longitude), False
            self._set_output()

    def add_mag(self, t: float, mag: Triple) -> None:
        """Give the field for the next IMU sample."""
        try:
            x, y, z = mag
            self._pipeline.add_mag(t, x, y, z)
        except (TypeError, ValueError):
            raise ValueError(f'add_mag takes a time and 3 numbers, not {t!r}, {mag!r}') from None

    def add_speed(self, t: float, speed: float) -> None:
        """Give the forward speed in m/s for the next IMU sample; see `use_odom`."""
        try:
            self._pipeline.add_speed(speed)
        except TypeError:
            raise ValueError(f'speed must be one number, not {speed!r}') from None

    def add_odometry(self, t: float, speed: float, yaw_rate: float) -> None:
        """As `add_speed`, with the wheels' yaw rate in rad/s to the left. NaN is no reading."""
        self.add_speed(t, speed)
        try:
            self._aid_intake.add_yaw_rate(yaw_rate)
        except TypeError:
            raise ValueError(f'yaw_rate must be one number, not {yaw_rate!r}') from None

    def add_velocity(self, t: float, velocity: Triple, variance: Triple | None = None) -> None:
        """Give a GNSS velocity for the next IMU sample: east, north and up, in m/s."""
        try:
            (east, north, up), (x, y, z) = velocity, (0, 0, 0) if variance is None else variance
            self._aid_intake.add_velocity(t, east, north, up, x, y, z)
        except (TypeError, ValueError):
            raise ValueError('add_velocity takes a time, 3 numbers and optionally 3 variances, '
                             f'not {t!r}, {velocity!r}, {variance!r}') from None
        self._given.add('velocity')

    def add_heading(self, t: float, yaw: float, variance: float = math.nan) -> None:
        """Give the vehicle's yaw for the next IMU sample, in rad counter-clockwise from east."""
        try:
            self._aid_intake.add_heading(t, yaw, variance)
        except TypeError:
            raise ValueError('add_heading takes a time, a yaw and optionally a variance, '
                             f'not {t!r}, {yaw!r}, {variance!r}') from None
        self._given.add('heading')

    def set_heading(self, yaw: float) -> None:
        """Turn the output so that the vehicle's yaw is now `yaw`, in rad. All else is kept."""
        if not (isinstance(yaw, numbers.Real) and math.isfinite(yaw)):
            raise ValueError(f'the heading must be a finite number of rad, not {yaw!r}')
        self._pipeline.set_heading(yaw)

    def add_imu(self, t: float, gyro: Triple, accel: Triple, arrival: float = math.nan) -> Estimate:
        """Take one sample. `arrival`, in seconds, stands in for stamps that do not advance."""
        return self.estimate_of(self.add_imu_row(t, gyro, accel, arrival), t)

    def add_imu_row(self, t: float, gyro: Triple, accel: Triple, arrival: float) -> np.ndarray:
        """As `add_imu`, but cheaper: the estimate's numbers in one array, field after field."""
        try:
            if self._undated:
                self._date_model([t])
            (gx, gy, gz), (ax, ay, az) = gyro, accel
            return self._pipeline.add_imu(t, arrival, gx, gy, gz, ax, ay, az)
        except (TypeError, ValueError):
            raise ValueError('add_imu takes a time, 3 numbers for gyro and 3 for accel, '
                             f'not {t!r}, {gyro!r}, {accel!r}') from None

    def estimate_of(self, row: np.ndarray, t: float = math.nan) -> Estimate:
        """Of the latest result of `add_imu_row`, which was for the time `t`."""
        if self._lingers or self._active_revision != self._alarms.revision():
            self._refresh_active(t)
        alpha_g, alpha_m, inclination = row[_EDGES[3]:].tolist()
        return Estimate(row[_FIELDS[0]], row[_FIELDS[1]].reshape(3, 3), row[_FIELDS[2]], alpha_g,
                        alpha_m, inclination, list(self._active))

    def add_batch(self, readings: Readings) -> Estimates:
        """Take many samples, with the same result as one at a time."""
        return self._run(readings, _LONGEST_BURST)

    def smooth_batch(self, readings: Readings) -> Estimates:
        """Take a whole recording afresh, and use the later samples too for each estimate."""
        if self._settings.filter != 'adaptive':
            raise ValueError(f'smoothing needs filter=adaptive, not {self._settings.filter}')
        self.reset()
        earlier = self._alarms.records()
        self._date_model(readings.t[:1])
        aids = self._aid_table(readings)
        out, tape = smoothing.record(self._pipeline, self._tape, readings, aids)
        presumed, in_degrees = self._starts_in_degrees, self.scales[0] != 1
        if self._settings.gyro_unit == 'auto' and in_degrees != presumed:
            del out, tape  # once more, so that the samples before the unit showed are right too
            self._alarms.restore(earlier)
            self.presume_degrees(in_degrees)
            self._starts_in_degrees = presumed
            out, tape = smoothing.record(self._pipeline, self._tape, readings, aids)
        estimates = self._estimates(out, aids, 0)
        smoothing.rewind(_kernel.Smoother(
            estimates.orientation, estimates.covariance, estimates.gyro_bias,
            self._pipeline.world_rotation(), not self._settings.orientation_stddev), tape)
        return estimates

    @property
    def findings(self) -> list[Finding]:
        """Every finding raised so far, the gravest first."""
        found = findings_of(self._alarms.records(), self._settings, self._intake.first_force())
        return gravest_first([*found, *self._earth_findings.values()])

    @property
    def aids(self) -> dict[str, AidStatus]:
        """The status of each aid that is switched on, or has been given readings."""
        rows = self._pipeline.aid_row().reshape(-1, 3).tolist()
        return {name: AidStatus(AID_STATES[int(state)], innovation, ratio)
                for name, (state, innovation, ratio) in zip(AIDS, rows, strict=True)
                if name in self._aids_in_use()}

    @property
    def gyro_noise_variance(self) -> tuple[float, float, float]:
        """In (rad/s)², of one reading on each axis, as measured from the steps between them."""
        variance = self._intake.gyro_variances()[0]
        return variance, variance, variance

    @property
    def gyro_bias_variance(self) -> tuple[float, float, float]:
        """In (rad/s)², of the estimated bias on each axis; zeros for the note's filters."""
        return self._intake.gyro_variances()[1]

    @property
    def calibration(self) -> LiveCalibration:
        status = self._intake.field_status()
        learned = np.array([status['hard_iron'][axis] for axis in 'xyz']) / self._intake.scales()[2]
        x, y, z = (np.linalg.solve(frames.mag_correction(self._settings), learned)
                   + self._settings.mag_hard_iron).tolist()
        return LiveCalibration((x, y, z), status['progress'], status['confirmed'])

    @property
    def scales(self) -> tuple[float, float]:
        """The factors from the gyro's and the accelerometer's units to rad/s and m/s²."""
        gyro, accel, _ = self._intake.scales()
        return gyro, accel

    @property
    def fitted_gyro_scale(self) -> float:
        """The factor from the gyro's unit to rad/s by which gravity last turned; 0 if unknown."""
        return self._intake.fitted_scale()

    @property
    def corrections(self) -> tuple[Correction, Correction]:
        """From the gyro's and the accelerometer's raw readings to rad/s and m/s².

        They hold the stored calibration and the unit, but not the bias that the filter learns.
        """
        scales, settings = self.scales, self._settings
        if self._corrections is None or scales != self._corrected_scales:
            self._corrected_scales = scales
            self._corrections = (
                _correction(scales[0], settings.gyro_matrix, settings.gyro_offset),
                _correction(scales[1], settings.accel_matrix, settings.accel_offset))
        return self._corrections

    @property
    def restarts(self) -> int:
        """How often an estimate has been dropped for a fresh start."""
        return self._intake.restart_count()

    @property
    def motion_model(self) -> str:
        """The model in use: free, wheeled or multirotor."""
        return MOTION_MODELS[self._intake.motion()[0]]

    @property
    def motion_shares(self) -> dict[str, float]:
        """The share of the time so far under each model that has been used."""
        times = self._intake.motion()[1]
        return {name: time / sum(times)
                for name, time in zip(MOTION_MODELS, times, strict=True) if time}

    def gravity(self, orientation: np.ndarray) -> np.ndarray:
        """The raw reading of the accelerometer at rest in `orientation`."""
        flipped = self._settings.reads_gravity != (self._settings.world == 'ned')
        force = (-GRAVITY if flipped else GRAVITY) * rotations.to_matrix(orientation)[..., 2, :]
        matrix, offset = self.corrections[1]
        return force @ np.linalg.inv(matrix).T + offset

    def _run(self, readings: Readings, longest_stall: int) -> Estimates:
        self._date_model(readings.t[:1])
        out = np.empty(len(readings) * _EDGES[-1])
        aids = self._aid_table(readings)
        self._pipeline.add_rows(readings, 0, len(readings), out, aids)
        return self._estimates(out, aids, longest_stall)

    def _aids_in_use(self) -> set[str]:
        settings = self._settings
        wanted = (settings.reads_odometry, settings.gps_aiding != 'none', settings.use_heading)
        return {name for name, on in zip(AIDS, wanted, strict=True)
                if (on or name in self._given) and settings.filter == 'adaptive'}

    def _aid_table(self, readings: Readings) -> np.ndarray | None:
        """Room for each row's status of the aids, if there are any."""
        self._given |= {name for name in ('velocity', 'heading')
                        if getattr(readings, name) is not None}
        return np.empty((len(readings), 3 * len(AIDS))) if self._aids_in_use() else None

    def _estimates(self, out: np.ndarray, aids: np.ndarray | None, longest_stall: int) -> Estimates:
        if self._intake.stalled_samples() > longest_stall:
            raise ValueError(faults.TIME_STUCK.message)
        rows = len(out) // _EDGES[-1]
        orientation, covariance, bias, alpha_g, alpha_m, inclination = np.split(
            out, [edge * rows for edge in _EDGES[1:-1]])
        statuses = {name: AidStatus(aids[:, 3 * i].astype(np.int8), *aids[:, 3 * i + 1:3 * i + 3].T)
                    for i, name in enumerate(AIDS)
                    if aids is not None and name in self._aids_in_use()}
        return Estimates(orientation.reshape(rows, 4), covariance.reshape(rows, 3, 3),
                         bias.reshape(rows, 3), alpha_g, alpha_m, inclination, self.findings,
                         statuses)

    def _date_model(self, first_stamp: Sequence[float] | np.ndarray) -> None:
        """A position from the settings gets its date from the first stamp, where there is one."""
        if self._undated and len(first_stamp):
            self._earth, self._undated = _earth_field_of(self._settings, first_stamp[0]), False
            self._earth_findings.clear()  # they were for today's date
            self._set_output()

    def _refresh_active(self, t: float) -> None:
        """Wording findings costs more than a sample does, so do it on a change or at 5 Hz."""
        if self._active_revision != self._alarms.revision() or not abs(t - self._active_time) < 0.2:
            self._active = [finding for finding in self.findings if finding.active]
            self._lingers = any(Record(*record).active for record in self._alarms.records())
            self._active_revision, self._active_time = self._alarms.revision(), t

    def _set_models(self, motion: bool = True) -> None:
        settings = self._settings
        if isinstance(self._estimator, _kernel.Adaptive):
            self._estimator.set_compass(settings.mag_auto_calibration, settings.vouches_for_compass)
            if motion:
                automatic = settings.motion == 'auto'
                model = MOTION_MODELS.index('free' if automatic else settings.motion)
                self._estimator.set_motion(model, automatic, frames.vehicle_axes(settings))

    def _set_output(self) -> None:
        earth, settings = self._earth, self._settings
        self._earth_findings = {
            **{code: replace(past, active=False) for code, past in self._earth_findings.items()},
            **{one.code: one for one in (earth.findings if earth and settings.use_mag else ())}}
        declination = settings.declination or (earth.declination if earth else 0.0)
        if isinstance(self._estimator, _kernel.Adaptive):
            self._estimator.set_declination(declination)
        self._intake.expect_field(*((earth.strength, earth.inclination) if earth
                                    else (math.nan, math.nan)))
        self._pipeline.set_output(frames.world_rotation(settings, declination),
                                  frames.world_rotation(settings, None),
                                  frames.forward(settings), settings.orientation_stddev)
        self._active_revision, self._active_time = -1, math.nan


def _make_estimator(settings: Settings, tape: _kernel.Tape,
                    aids: _kernel.Aids) -> _kernel.Estimator:
    if settings.filter == 'ecompass':
        return _kernel.ECompass()
    if settings.filter == 'an5023':
        return _kernel.An5023(
            settings.an5023_update_rate, settings.an5023_gyro_variance,
            settings.an5023_offset_variance, settings.an5023_inclination_variance,
            settings.an5023_disturbance_floor, settings.an5023_offset_limit)
    return _kernel.Adaptive(tape, aids)


def _correction(scale: float, matrix: tuple[float, ...], offset: tuple[float, ...]) -> Correction:
    return Correction(scale * np.reshape(matrix, (3, 3)), np.array(offset))


def _earth_field_of(settings: Settings, t: float = math.nan) -> EarthField | None:
    if math.isnan(settings.latitude) or math.isnan(settings.longitude):
        return None  # a running node is given them one at a time
    return earth_field(settings.latitude, settings.longitude, settings.altitude, t)
