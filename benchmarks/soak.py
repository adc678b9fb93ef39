"""Run the window on a virtual 32-channel device at 48 kHz while it records, and check what a long session needs.

The input is simulated: bursts of noise from four directions in turn. Needs Linux, gcc, ALSA's headers, and 370 MB of
disk a minute. With no display, Qt draws off screen. Exits with 1 if a target is missed.
"""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import soundfile
from PyQt5 import sip
from PyQt5.QtCore import QEvent, QObject, QTimer
from threadpoolctl import threadpool_limits

from beamscope.geometry.array import Array
from beamscope.gui.launch import application
from beamscope.gui.main_window import MainWindow
from beamscope.io.devices.devices import find_device
from beamscope.io.devices.recorder import RECENT_S
from beamscope.plan.settings import Settings

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from support.virtual_array import VirtualArray, compile_plugin
from support.waves import noise_wave, toward

RATE = 48000
ANGLES_DEG = (-45, 15, -15, 45)
PERIOD, ONSET, BURST = 72_101, 48_000, 14_400  # frames; the odd period moves the onset through the updates
SETTLED_S = RECENT_S + 10  # by then the store of the recent past is full
MOST_LATENCY_S, MOST_GROWTH_MB = 0.1, 20


def bursts(array):
    samples = np.random.default_rng(0).normal(0, 0.003, (len(ANGLES_DEG), PERIOD, len(array)))
    for index, angle_deg in enumerate(ANGLES_DEG):
        wave = noise_wave(array.positions, toward(90 - angle_deg), seed=index, seconds=BURST / RATE)[1]
        samples[index, ONSET : ONSET + BURST] += 0.03 * wave
    return samples.reshape(-1, len(array))


class Soak(QObject):
    """Starts the recording, watches one plot being painted, and closes the window in the end."""

    def __init__(self, window, card, path, seconds):
        super().__init__()
        self._window, self._card, self._path, self._seconds = window, card, path, seconds
        self._started = self.burst_count = None
        self.frames, self.latencies_s, self.memory_mb = 0, {}, []
        self._timer = QTimer(self, interval=250, timeout=self._tick)
        self._timer.start()

    def _tick(self):
        self.snapshot = snapshot = self._window.engine.snapshot()
        if snapshot.errors:
            self._window.close()
            return
        if not self._started:
            if snapshot.result:
                self._window.engine.start_recording(self._path)
                self._window.tabs.page.plots[0].viewport().installEventFilter(self)
                self._first_onset_s = self._card.started_s() + ONSET / RATE
                self._started = time.monotonic(), time.process_time()
                psutil.cpu_times_percent()
            return
        self.elapsed_s, self.cpu_s = np.subtract((time.monotonic(), time.process_time()), self._started)
        if self.elapsed_s > SETTLED_S:
            self.memory_mb.append(psutil.Process().memory_info().rss / 1e6)
        if self.elapsed_s >= self._seconds:
            self.burst_count = self._burst_at(time.monotonic() - 0.5) + 1
            self.machine = psutil.cpu_times_percent()
            self._timer.stop()
            self._window.close()

    def eventFilter(self, watched, event):
        if event.type() == QEvent.Type.Paint:
            self.frames += 1
            burst = self._burst_at(time.monotonic())
            result = self._window.session.history.result
            angles_deg = [source.direction[0] for source in result.approx.sources] if result else []
            if burst >= 0 and any(abs(angle - ANGLES_DEG[burst % len(ANGLES_DEG)]) < 2 for angle in angles_deg):
                QTimer.singleShot(0, lambda: self._painted(burst))
        return False

    def _painted(self, burst):
        self.latencies_s.setdefault(burst, time.monotonic() - self._first_onset_s - burst * PERIOD / RATE)

    def _burst_at(self, time_s):
        """Return the number of the latest burst to have reached the device."""
        return int((time_s - self._first_onset_s) * RATE // PERIOD)


def is_bit_exact(path, card):
    with soundfile.SoundFile(path) as file:
        [position] = np.flatnonzero((card.samples == file.read(1, dtype="float32")).all(axis=1)) + 1
        return all(
            np.array_equal(block, card.looped(position + index * RATE, len(block)))
            for index, block in enumerate(file.blocks(RATE, dtype="float32"))
        )


def report(soak, path, card, platform):
    """Print the figures, and say whether all targets were met."""
    snapshot, memory_mb = soak.snapshot, soak.memory_mb
    latencies_s = [soak.latencies_s.get(burst, np.inf) for burst in range(soak.burst_count)]
    median_ms, worst_ms = 1000 * np.median(latencies_s), 1000 * max(latencies_s)
    checks = {
        f"dropped frames: {snapshot.dropped_frames}": snapshot.dropped_frames == 0,
        f"recording of {soundfile.info(path).duration:.1f} s, bit for bit": is_bit_exact(path, card),
        f"sound's start to painted result, {len(latencies_s)} bursts: median {median_ms:.0f} ms, "
        f"worst {worst_ms:.0f} ms": worst_ms < 1000 * MOST_LATENCY_S,
    }
    if memory_mb:
        memory = f"memory: {memory_mb[0]:.0f} MB at {SETTLED_S:g} s, {memory_mb[-1]:.0f} MB at the end"
        checks[f"{memory}, at most {max(memory_mb):.0f} MB"] = max(memory_mb) - memory_mb[0] < MOST_GROWTH_MB
    print(f"{soak.elapsed_s:.0f} s of 32 simulated channels at 48 kHz, window on {platform}")
    for text, met in checks.items():
        print(f"{'met   ' if met else 'MISSED'} {text}")
    if not memory_mb:
        print(f"       memory: not judged in a run under {SETTLED_S:g} s")
    updates_per_s = snapshot.reading_count / snapshot.position_s
    print(f"       window: {soak.frames / soak.elapsed_s:.1f} frames/s, of {updates_per_s:.1f} updates/s")
    print(f"       CPU: {soak.cpu_s / soak.elapsed_s:.0%} of one core, all threads, with the virtual device")
    print(f"       machine: {soak.machine.idle:.0f}% idle, {soak.machine.steal:.1f}% taken by a virtual machine's host")
    return all(checks.values())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600, help="how long to run, at least 5 (default: 600)")
    parser.add_argument("--frames-per-update", type=int, help="2 gives more updates than the window draws")
    args = parser.parse_args()
    if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    threadpool_limits(1)  # as the `beamscope` command does
    array = Array.load("ula32")
    with tempfile.TemporaryDirectory(prefix="beamscope-soak-") as folder:
        card, path = VirtualArray(compile_plugin(folder), folder, bursts(array)), Path(folder) / "soak.wav"
        os.environ.update(card.environment, XDG_CONFIG_HOME=folder)  # the user's layout is neither used nor changed
        app = application()
        window = MainWindow()
        window.show()
        window.open(find_device(card.name), array, Settings(frames_per_update=args.frames_per_update))
        soak = Soak(window, card, path, max(args.seconds, 5))
        app.exec()
        sip.delete(window)  # left to the garbage collector, its parts would go in an order that crashes Qt
        if soak.burst_count is None:
            sys.exit(f"the soak stopped early: {'; '.join(soak.snapshot.errors) or 'its window was closed'}")
        sys.exit(0 if report(soak, path, card, app.platformName()) else 1)


if __name__ == "__main__":
    main()
