"""Simulated platforms with seeded, varied motion. Each returns a `Run`."""

import numpy as np

from fusion_kalman import rotations
from fusion_kalman.settings import GRAVITY
from fusion_kalman.simulation import Run

FIELD = 48e-6 * np.array([0, np.cos(1.1), -np.sin(1.1)])
UP = np.array([0, 0, GRAVITY])


def ease(t, start, length):
    """From 0 to 1, smoothly."""
    share = np.clip((t - start) / length, 0, 1)
    return share * share * (3 - 2 * share)


def sines(t, random, *paces):
    """One column for each pace in rad/s, give or take a fifth, after four seconds of rest."""
    paces = np.array(paces) * random.uniform(0.8, 1.2, len(paces))
    return np.sin(np.outer(t, paces) + random.uniform(0, 7, len(paces))) * ease(t, 4, 2)[:, None]


def summed(t, rate):
    return np.cumsum(rate, axis=0) * (t[1] - t[0])


def sensed(t, truth, velocity, random, mounting=(0, 0, 0)):
    """An IMU's readings, on a body with this orientation and this velocity in the world."""
    speed = rotations.rotate(rotations.conjugate(truth), velocity)[:, 0]
    truth = rotations.multiply(truth, rotations.from_rpy(mounting))
    back = rotations.conjugate(truth)
    turns = rotations.to_rotation_vector(rotations.multiply(back[:-1], truth[1:]))
    gyro = np.vstack([turns[:1], turns]) / (t[1] - t[0]) + random.normal(0, 0.002, 3)
    accel = rotations.rotate(back, np.gradient(velocity, t, axis=0) + UP)
    gyro, accel, mag = (values + random.normal(0, sigma, values.shape) for values, sigma in (
        (gyro, 0.002), (accel, 0.03), (rotations.rotate(back, FIELD), 0.3e-6)))
    return Run(t, gyro, accel, mag, speed + random.normal(0, 0.02, len(t)), truth, t.copy())


def hand(seed, seconds=70, rate=100):
    random, t = np.random.default_rng(seed), np.arange(0, seconds, 1 / rate)
    truth = rotations.from_rpy(sines(t, random, 0.9, 0.65, 0.45) * [1.1, 0.8, 1.8])
    return sensed(t, truth, 0.15 * sines(t, random, 1.8, 2.4, 3.0), random)


def vehicle(seed, cruise, seconds=90, rate=100, mounting=(0, 0, 0), sideways=lambda t: 0 * t):
    """It starts from rest, and winds along at about `cruise` m/s on nearly level ground."""
    random, t = np.random.default_rng(seed), np.arange(0, seconds, 1 / rate)
    roll, pitch, wide, tight, pace = sines(t, random, 1.4, 1.0, 0.15, 0.45, 0.2).T
    yaw_rate = min(0.3, 1.5 / cruise) * (wide + tight)
    truth = rotations.from_rpy(np.column_stack([0.015 * roll, 0.015 * pitch, summed(t, yaw_rate)]))
    forward = cruise * ease(t, 4, 2 + 0.6 * cruise) * (1 + 0.25 * pace)
    velocity = rotations.rotate(truth, np.column_stack([forward, sideways(t), 0 * t]))
    return sensed(t, truth, velocity, random, mounting)


def multirotor(seed, drag, wind=0.0, seconds=90, rate=100, mounting=(0, 0, 0)):
    """It stands on a slope for 15 s, takes off, and weaves. `wind` is in m/s."""
    random, t = np.random.default_rng(seed), np.arange(0, seconds, 1 / rate)
    airborne = ease(t, 15, 2)[:, None]
    east, north, up, yaw, gust = sines(t, random, 0.7, 0.5, 0.4, 0.15, 0.3).T
    velocity = ease(t, 17, 5)[:, None] * np.column_stack([4 * east, 4 * north, 0.5 * up])
    air = velocity - np.outer(wind * (1 + 0.2 * gust), [0.6, 0.8, 0])
    thrust = np.gradient(velocity, t, axis=0) + UP + drag * air
    thrust = airborne * thrust + (1 - airborne) * np.array([0.5, -0.4, GRAVITY])
    lean = np.cross([0, 0, 1], thrust)
    lean *= (np.arctan2(np.hypot(*lean[:, :2].T), thrust[:, 2]) / np.hypot(*lean[:, :2].T))[:, None]
    heading = rotations.from_rpy(np.outer(yaw, [0, 0, 1]) * airborne)
    return sensed(t, rotations.multiply(rotations.from_rotation_vector(lean), heading), velocity,
                  random, mounting)


def from_time(run, start):
    """The filter starts while the platform moves."""
    run.keep(run.during(start))
    return run


def spell(t, start, end, edge=0.5):
    """1 from `start` to `end`, with smooth edges."""
    return ease(t, start, edge) - ease(t, end, edge)


def lanes(t, random, start, end, speed=0.3, halt=0.0):
    """The speed and yaw rate of a robot that drives straight and turns on the spot, by turns."""
    forward, yaw_rate, now = np.zeros(len(t)), np.zeros(len(t)), start
    while now < end - 25 - halt:
        length, turning = random.uniform(6, 16), random.uniform(2, 5)
        forward += speed * spell(t, now, now + length)
        now += length + 1 + random.uniform(0, halt)
        yaw_rate += random.choice([-0.55, 0.55]) * spell(t, now, now + turning)
        now += turning + 1
    return forward, yaw_rate


def robot(t, random, forward=0.0, yaw_rate=0.0, rocking=0.004, yaw=0.0):
    """A differential drive, which rocks by about `rocking` rad and rattles while it moves."""
    forward, yaw_rate = forward + 0 * t, yaw_rate + 0 * t
    moving = np.clip(np.abs(forward) / 0.1 + np.abs(yaw_rate) / 0.3, 0, 1)[:, None]
    roll, pitch, weave = (moving * (sines(t, random, 5, 7, 2) + sines(t, random, 11, 3, 0.7))).T
    truth = rotations.from_rpy(np.column_stack([rocking * roll, rocking * pitch,
                                                yaw + summed(t, yaw_rate) + 0.002 * weave]))
    run = sensed(t, truth, rotations.rotate(truth, np.outer(forward, [1, 0, 0])), random)
    run.accel += moving * random.normal(0, 0.15, run.accel.shape)
    run.speed = forward * random.normal(1, 0.02, len(t))
    return run
