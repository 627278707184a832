"""The node's cost, loss, latency and highest rate, beside a plain relay, over DDS on loopback.

Both get an Imu and a MagneticField for each sample, and publish an Imu and a transform to a
listener. CPU is that of the whole process, middleware threads included. Latency runs from
publishing an input to the middleware's reception of its output. Under use_sim_time, the node also
gets a message on /clock for each sample.

At 100 Hz the programs run side by side and are fed in turn, a second each, so that the machine's
changing load falls on all alike. `--beside FOLDER` adds the node of another checkout to them.
One of them is the node with its aids on, which also gets wheels at 50 Hz and GNSS fixes at 10 Hz.
"""

from __future__ import annotations

import argparse
import os
import re
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rclpy
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, MagneticField, NavSatFix
from tf2_msgs.msg import TFMessage

from fusion_kalman.messages.cdr import Encoder, decode_imu
from fusion_kalman.messages.ordering import QUEUE_DEPTH
from fusion_kalman.ros.testing import NodeProcess, private_environment, stamped, vector
from fusion_kalman.ros.testing.process import NODE_COMMAND, PATIENCE
from fusion_kalman.ros.testing.rig import FRAME
from fusion_kalman.rotations import rotate
from fusion_kalman.simulation import Run, drive, rest, simulate, tumble

RELAY_COMMAND = (sys.executable, '-m', 'benchmarks.node_relay')
NODE, SIMULATED, RELAY = 'imu_fusion_node', 'The same with use_sim_time', 'rclpy.spin relay'
AIDED = 'The same with wheels and GNSS'
ROUNDS, SECONDS = 5, 5  # at 1 kHz, each program in turn
RATES = (1000, 1500, 2000, 3000, 4000, 6000, 8000, 12000, 16000)  # Hz
HELD_LATENCY = 0.05  # s at the 99th percentile; beyond it a queue is growing
SAMPLES_PER_READ = 100
USUAL_RATE, TURNS = 100, 8  # Hz; seconds for each program in each round
ODOMETRY_EVERY, FIX_EVERY = 2, 10  # samples
METRES_PER_DEGREE = 111e3  # near the equator


class Program(NamedTuple):
    command: Sequence[str]
    uses_clock: bool = False
    uses_aids: bool = False

    @property
    def arguments(self) -> list[str]:
        return [*['-p', 'use_sim_time:=true'] * self.uses_clock,
                *['-p', 'use_odom:=true', '-p', 'gps_aiding:=fix'] * self.uses_aids]


class Sample(NamedTuple):
    clock: bytes
    mag: bytes
    imu: bytes
    aids: tuple[bytes, ...] = ()  # the odometry and the fix, each empty where none is due


class Trial(NamedTuple):
    cpu: float  # s per sample
    lost: int
    latencies: np.ndarray  # s
    sent_rate: float  # Hz

    @property
    def held(self) -> bool:
        return not self.lost and np.percentile(self.latencies, 99) <= HELD_LATENCY


class Load:
    """A driver and a listener that use bytes and no executor, so as to outrun what they measure."""

    def __init__(self, program: Program) -> None:
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context)
        node = rclpy.create_node('load', context=self._context, enable_rosout=False)
        self._imu = node.create_publisher(Imu, 'imu/data_raw', QUEUE_DEPTH)
        self._mag = node.create_publisher(MagneticField, 'imu/mag', QUEUE_DEPTH)
        self._clock = node.create_publisher(Clock, '/clock', 1) if program.uses_clock else None
        self._aids = [node.create_publisher(kind, topic, QUEUE_DEPTH) for kind, topic
                      in ((Odometry, 'odom'), (NavSatFix, 'gps/fix')) if program.uses_aids]
        self._output = node.create_subscription(Imu, 'imu/data', lambda _: None, QUEUE_DEPTH)
        self._tf = node.create_subscription(TFMessage, '/tf', lambda _: None, 1)
        self._node = node
        self._received: dict[float, float] = {}  # by stamp

    def close(self) -> None:
        self._node.destroy_node()
        self._context.shutdown()

    def connect(self) -> None:
        deadline = time.monotonic() + PATIENCE
        publishers = [item for item in (self._imu, self._mag, self._clock, *self._aids) if item]
        while not (all(item.get_subscription_count() for item in publishers)
                   and self._tf.get_publisher_count()):
            if time.monotonic() > deadline:
                raise TimeoutError('The program did not start.')
            time.sleep(0.05)
        time.sleep(1)  # for the other side to find this one

    def send(self, messages: list[Sample], rate: float) -> list[float]:
        """Publish each sample on time, and return when it was sent."""
        times, start = [], time.monotonic()
        for index, (clock, mag, imu, aids) in enumerate(messages):
            if (early := start + index / rate - time.monotonic()) > 0:
                time.sleep(early)
            if self._clock:
                self._clock.publish(clock)
            for publisher, message in zip(self._aids, aids, strict=False):
                if message:
                    publisher.publish(message)
            self._mag.publish(mag)
            times.append(time.time())
            self._imu.publish(imu)
            if index % SAMPLES_PER_READ == 0:
                self.read()
        return times

    def read(self) -> dict[float, float]:
        while taken := self._output.handle.take_message(Imu, True):
            data, info = taken
            self._received[decode_imu(data).stamp] = info['received_timestamp'] / 1e9
        return self._received


def serialised(run: Run) -> list[Sample]:
    encoder, messages = Encoder.imu(FRAME.encode()), []
    for t, gyro, accel, field in zip(*run.readings, strict=True):
        mag = stamped(MagneticField(magnetic_field=vector(field)), 1 + t)
        stamp = mag.header.stamp.sec, mag.header.stamp.nanosec
        imu = encoder.encode(stamp, *[0] * 13, *gyro, *[0] * 9, *accel, *[0] * 9)
        clock = Clock(clock=mag.header.stamp)
        messages.append(Sample(serialize_message(clock), serialize_message(mag), imu))
    return messages


def with_aids(run: Run) -> list[Sample]:
    velocities = rotate(run.truth, np.outer(run.speed, [1, 0, 0]))
    places = np.cumsum(velocities, axis=0) * (run.t[1] - run.t[0]) / METRES_PER_DEGREE
    messages = []
    for row, sample in enumerate(serialised(run)):
        odometry = stamped(Odometry(), 1 + run.t[row])
        odometry.twist.twist.linear.x = run.speed[row]
        odometry.twist.twist.angular.z = run.gyro[row, 2]
        fix = stamped(NavSatFix(longitude=places[row, 0], latitude=places[row, 1]), 1 + run.t[row])
        fix.status.status = fix.status.STATUS_FIX
        messages.append(sample._replace(aids=(
            b'' if row % ODOMETRY_EVERY else serialize_message(odometry),
            b'' if row % FIX_EVERY else serialize_message(fix))))
    return messages


def cpu_seconds(pid: int) -> float:
    return sum(int(path.read_text().split()[0])
               for path in Path(f'/proc/{pid}/task').glob('*/schedstat')) / 1e9


def try_at(program: Program, rate: float, seconds: float) -> Trial:
    messages = serialised(simulate(rest(1) + tumble(seconds - 1), rate=rate))
    os.environ.update(private_environment())
    load = Load(program)
    with NodeProcess(*program.arguments, command=program.command) as running:
        load.connect()
        before = cpu_seconds(running.process.pid)
        sent = load.send(messages, rate)
        time.sleep(0.5)
        cpu = cpu_seconds(running.process.pid) - before
        received = load.read()
    load.close()
    stamps = [decode_imu(sample.imu).stamp for sample in messages]
    latencies = [received[stamp] - at for stamp, at in zip(stamps, sent, strict=True)
                 if stamp in received]
    return Trial(cpu / max(len(latencies), 1), len(sent) - len(latencies), np.array(latencies),
                 (len(sent) - 1) / (sent[-1] - sent[0]))


def resident_bytes(pid: int) -> int:
    kilobytes, = re.findall(r'VmRSS:\s*(\d+)', Path(f'/proc/{pid}/status').read_text())
    return 1024 * int(kilobytes)


def usual_round(programs: dict[str, Program]) -> np.ndarray:
    """For each program: CPU s per sample, resident bytes, s to its first log line, and losses."""
    messages = with_aids(simulate(rest(1) + drive(TURNS, 0.5, 0.3), rate=USUAL_RATE))
    with ExitStack() as stack:
        loads, pids, starts = [], [], []
        for program in programs.values():
            os.environ.update(private_environment())
            loads.append(stack.enter_context(closing(Load(program))))
            begun = time.time()
            running = stack.enter_context(NodeProcess(*program.arguments, command=program.command))
            loads[-1].connect()
            pids.append(running.process.pid)
            starts.append(float(re.findall(r'\[INFO\] \[([\d.]+)\]', running.log)[0]) - begun)
        cpu = np.zeros((1 + TURNS, len(pids)))
        for turn in range(1 + TURNS):  # the first warms up
            for place, (load, pid) in enumerate(zip(loads, pids, strict=True)):
                before = cpu_seconds(pid)
                load.send(messages[turn * USUAL_RATE:(turn + 1) * USUAL_RATE], USUAL_RATE)
                time.sleep(1 / USUAL_RATE)
                cpu[turn, place] = cpu_seconds(pid) - before
        return np.column_stack([cpu[1:].mean(axis=0) / USUAL_RATE, list(map(resident_bytes, pids)),
                                starts, [len(messages) - len(load.read()) for load in loads]])


def print_usual_rate(beside: Path | None) -> None:
    programs = {NODE: Program(NODE_COMMAND), RELAY: Program(RELAY_COMMAND),
                AIDED: Program(NODE_COMMAND, uses_aids=True)}
    if beside:
        programs[f'The node in {beside}'] = Program(('env', '-C', str(beside), *NODE_COMMAND))
    cpu, memory, start, lost = np.array([usual_round(programs) for _ in range(ROUNDS)]).T
    print(f'| At {USUAL_RATE} Hz | CPU per sample (µs) | Ratio | Resident memory (MB) | Ratio '
          '| Start-up (s) | Ratio | Lost |')
    print('|---|---|---|---|---|---|---|---|')
    for row, name in enumerate(programs):
        print(f'| {name} | {1e6 * np.median(cpu[row]):.0f} | {ratios(cpu[row], cpu[1])} '
              f'| {np.median(memory[row]) / 1e6:.0f} | {ratios(memory[row], memory[1])} '
              f'| {np.median(start[row]):.2f} | {ratios(start[row], start[1])} '
              f'| {lost[row].sum():.0f} |')
    print(f'\nThe aids multiply the CPU time by {ratios(cpu[2], cpu[0])}.')
    if beside:
        print(f'Beside {beside}, the CPU time is {ratios(cpu[0], cpu[3])}, the memory '
              f'{ratios(memory[0], memory[3])} and the start-up {ratios(start[0], start[3])}.')


def highest_rate(program: Program) -> str:
    held = f'under {RATES[0]}'
    for rate in RATES:
        trial = try_at(program, rate, 3)
        if not trial.held:  # once may be a stall of the machine
            trial = try_at(program, rate, 3)
        if not trial.held:
            return held
        if trial.sent_rate < 0.98 * rate:
            break
        held = str(rate)
    return f'{held} or more'


def ratios(cpu: np.ndarray, reference: np.ndarray) -> str:
    """The median and the range over the rounds."""
    low, median, high = np.percentile(cpu / reference, [0, 50, 100])
    return f'{median:.2f}' + (f' ({low:.2f}-{high:.2f})' if low < high else '')


def print_high_rates() -> None:
    programs = {NODE: Program(NODE_COMMAND), SIMULATED: Program(NODE_COMMAND, uses_clock=True),
                RELAY: Program(RELAY_COMMAND)}
    trials: dict[str, list[Trial]] = {name: [] for name in programs}
    for _ in range(ROUNDS):
        for name, program in programs.items():
            trials[name].append(try_at(program, 1000, SECONDS))
    cpu = {name: np.array([trial.cpu for trial in trials[name]]) for name in programs}
    print('| At 1 kHz | CPU per sample (µs) | Ratio | Lost | Latency, median (ms) | 99th (ms) '
          '| Highest rate held (Hz) |')
    print('|---|---|---|---|---|---|---|')
    for name, program in programs.items():
        latencies = np.concatenate([trial.latencies for trial in trials[name]])
        median, worst = 1e3 * np.percentile(latencies, [50, 99])
        lost = sum(trial.lost for trial in trials[name])
        print(f'| {name} | {1e6 * np.median(cpu[name]):.0f} | {ratios(cpu[name], cpu[RELAY])} '
              f'| {lost} of {lost + len(latencies)} | {median:.2f} | {worst:.2f} '
              f'| {highest_rate(program)} |')
    print(f'\nuse_sim_time multiplies the CPU time by {ratios(cpu[SIMULATED], cpu[NODE])}.')


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--beside', type=Path, help='another checkout, with its kernel built')
    parser.add_argument('--usual-only', action='store_true', help=f'stop after {USUAL_RATE} Hz')
    options = parser.parse_args()
    print_usual_rate(options.beside)
    if not options.usual_only:
        print()
        print_high_rates()


if __name__ == '__main__':
    main()
