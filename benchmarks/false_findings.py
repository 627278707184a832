"""Count false findings on sound simulated robots: `python -m benchmarks.false_findings [HOURS]`.

Each run draws a platform, a rate, a bias, noise, small errors of scale, and a mounting. Nothing is
wrong with its sensors, so every finding is false, except `upside_down` where the sensor is.
"""

from __future__ import annotations

import sys
from collections import Counter

import numpy as np

import fusion_kalman as fk
from benchmarks.tables import print_table
from fusion_kalman import rotations
from fusion_kalman.settings import GRAVITY

SECONDS = 360  # of each run
RATES = (10, 20, 50, 100, 200)  # Hz
Path = tuple[np.ndarray, np.ndarray]  # roll, pitch and yaw, and the velocity in the body's frame


def waves(t: np.ndarray, random: np.random.Generator, *paces: float) -> np.ndarray:
    """One row for each pace in rad/s: three sines about it, with an RMS of about 0.7."""
    return np.array([np.sin(np.outer(t, pace * random.uniform(0.5, 1.5, 3))
                            + random.uniform(0, 7, 3)).sum(axis=1) / np.sqrt(3) for pace in paces])


def going(t: np.ndarray, random: np.random.Generator, ramp: float) -> np.ndarray:
    """1 while the platform moves and 0 at its halts, with ramps of about `ramp` s."""
    share = np.clip((waves(t, random, 0.04)[0] + 0.4) / (0.03 * ramp), 0, 1)
    return share * share * (3 - 2 * share)


def integral(t: np.ndarray, rate: np.ndarray) -> np.ndarray:
    return np.cumsum(rate) * (t[1] - t[0])


def rover(t: np.ndarray, random: np.random.Generator) -> Path:
    moving, (roll, pitch, turn, pace) = going(t, random, 2), waves(t, random, 2, 2, 0.3, 0.2)
    rough, speed = random.uniform(0, 0.08) * moving, random.uniform(0.2, 2) * (1 + 0.3 * pace)
    yaw = integral(t, random.uniform(0.2, 1.5) * np.tanh(turn**3) * moving)
    return np.array([rough * roll, rough * pitch, yaw]), np.outer([1, 0, 0], speed * moving)


def car(t: np.ndarray, random: np.random.Generator) -> Path:
    cruise, (hill, turn, pace) = random.uniform(5, 25), waves(t, random, 0.1, 0.2, 0.1)
    speed = cruise * going(t, random, cruise) * (1 + 0.2 * pace)
    rate = np.tanh(turn**3) * np.minimum(speed / 8, 4 / np.maximum(speed, 1))
    pitch = 0.05 * hill * speed / cruise - 0.004 * np.gradient(speed, t)
    return np.array([0.008 * speed * rate, pitch, integral(t, rate)]), np.outer([1, 0, 0], speed)


def walker(t: np.ndarray, random: np.random.Generator) -> Path:
    moving, beat = going(t, random, 2), random.uniform(6, 13) * t
    yaw = integral(t, 0.5 * waves(t, random, 0.3)[0] * moving)
    return (np.array([0.04 * moving * np.sin(beat), 0.02 * moving * np.sin(2 * beat), yaw]),
            moving * np.array([0.7 + 0.05 * np.sin(2 * beat), 0.05 * np.cos(beat),
                               0.1 * np.sin(2 * beat)]))


def boat(t: np.ndarray, random: np.random.Generator) -> Path:
    swell = random.uniform(0.1, 1.5)
    roll, pitch, yaw, *orbit = waves(t, random, 1.2, 1.3, 0.04, 1.0, 1.0, 1.0)
    return (np.array([0.15 * swell * roll, 0.08 * swell * pitch, 2 * yaw]),
            0.4 * swell * np.array(orbit) + [[2], [0], [0]])


def multirotor(t: np.ndarray, random: np.random.Generator) -> Path:
    flying = going(t, random, 8)
    *course, yaw = waves(t, random, 0.5, 0.5, 0.3, 0.1)
    velocity = (flying * np.array(course)).T * random.uniform(0.5, 5) * [1, 1, 0.3]
    drag = random.uniform(0.1, 0.5) * velocity
    thrust = np.gradient(velocity, t, axis=0) + drag + np.array([0, 0, GRAVITY])
    yaw = integral(t, 0.4 * yaw * flying)
    x, y, z = rotations.rotate(rotations.from_rpy(np.outer(yaw, [0, 0, -1])), thrust).T
    rpy = np.array([-np.arctan2(y, np.hypot(x, z)), np.arctan2(x, z), yaw])
    return rpy, rotations.rotate(rotations.conjugate(rotations.from_rpy(rpy.T)), velocity).T


def arm(t: np.ndarray, random: np.random.Generator) -> Path:
    """A hand or a robot's wrist."""
    pace, own_time = random.uniform(0.3, 1.3), integral(t, going(t, random, 2))
    angles = waves(own_time, random, pace, pace, pace) * [[1.0], [0.7], [1.5]]
    return angles, 0.15 * waves(own_time, random, 2, 2, 2) * np.gradient(own_time, t)


PLATFORMS = (rover, car, walker, boat, multirotor, arm)


def sound_run(seed: int) -> tuple[str, fk.Readings]:
    random = np.random.default_rng(seed)
    platform, rate = PLATFORMS[seed % len(PLATFORMS)], random.choice(RATES)
    t = np.arange(SECONDS * rate) / rate
    rpy, velocity = platform(t, random)
    body = rotations.from_rpy(rpy.T)
    turns = rotations.to_rotation_vector(rotations.multiply(rotations.conjugate(body[:-1]),
                                                            body[1:]))
    gyro = np.vstack([turns[:1], turns]) * rate
    velocity = velocity.T + np.cross(gyro, random.normal(0, 0.1, 3))
    force = np.gradient(rotations.rotate(body, velocity), t, axis=0) + np.array([0, 0, GRAVITY])
    dip, strength = random.uniform(-1.2, 1.2), random.uniform(30e-6, 60e-6)
    accel, mag = (rotations.rotate(rotations.conjugate(body), values)
                  for values in (force, strength * np.array([0, np.cos(dip), -np.sin(dip)])))
    mounting = rotations.to_matrix(rotations.from_rpy(
        random.uniform(-3, 3, 3) * random.choice([0.01, 1])))
    vibration = random.uniform(0, 1) * np.minimum(np.linalg.norm(velocity, axis=1), 1)[:, None]

    def sensed(true: np.ndarray, bias: float, noise: float, shaken: float,
               step: float) -> np.ndarray:
        skew = np.eye(3) + random.normal(0, 0.007, (3, 3))
        scatter = noise * random.uniform(0.3, 3) + shaken * vibration
        values = (true @ mounting @ skew + random.uniform(-bias, bias, 3)
                  + scatter * random.standard_normal(true.shape))
        return np.round(values / step) * step

    gyro = sensed(gyro, np.radians(random.choice([0.2, 2, 10])), 0.002, 0.02, 0.001)
    accel, mag = sensed(accel, 0.2, 0.03, 0.8, 0.005), sensed(mag, 0.5e-6, 0.2e-6, 0, 0.15e-6)
    stamps = t + random.exponential(random.choice([0, 0.05]) / rate, len(t))
    return platform.__name__, fk.Readings(stamps, gyro, accel,
                                          mag if random.random() < 0.5 else None)


def false_findings(readings: fk.Readings) -> list[fk.Finding]:
    inverted = readings.accel[:5, 2].mean() < -0.7 * GRAVITY
    return [finding for finding in fk.OrientationFilter().add_batch(readings).findings
            if not (finding.code == 'upside_down' and inverted)]


def main() -> None:
    runs = round(float(sys.argv[1] if sys.argv[1:] else 100) * 3600 / SECONDS)
    hours: Counter[str] = Counter()
    found: dict[str, Counter[str]] = {platform.__name__: Counter() for platform in PLATFORMS}
    for seed in range(runs):
        name, readings = sound_run(seed)
        hours[name] += SECONDS / 3600
        found[name].update(finding.code for finding in false_findings(readings))
    found['all'], hours['all'] = sum(found.values(), Counter()), hours.total()
    print_table(['Platform', 'Hours', 'False findings', 'Per hour', 'Which'], [
        [name, f'{hours[name]:.1f}', str(codes.total()), f'{codes.total() / hours[name]:.2f}',
         ', '.join(f'`{code}` {count}' for code, count in codes.most_common())]
        for name, codes in found.items() if hours[name]])


if __name__ == '__main__':
    main()
