"""Who spoke when, and how clean each talker comes out, in simulated meetings with real voices and no options."""

import time

import numpy as np
import soundfile

import beamscope
from beamscope.io.recordings.memory import Samples
from beamscope.pipeline.offline import follow
from beamscope.plan.settings import Settings
from benchmarks import ROOT
from benchmarks.meeting_room import (
    RATE,
    SECONDS,
    Meeting,
    motors,
    score_separation,
    score_speaker,
    score_tracks,
    simulate,
)
from benchmarks.timing import print_table

_VOICES = ROOT.parent / "shared" / "real" / "voices"  # twelve speakers of LibriSpeech
_TUNED_VOICES = 6  # the constants were chosen with the first six, and with seeds from 100
_SEEDS, _RT60_S = range(10, 14), (0.4, 0.6)
_BLOCK = 512
_ROWS = {
    "missed": ("Speech missed", "{:.1%}"),
    "false": ("False reports", "{:.1%}"),
    "own_number": ("Speech under its talker's own number", "{:.1%}"),
    "numbers": ("Numbers given out, for four talkers and a fan", "{:.1f}"),
    "steady": ("Tracks marked as steady", "{:.1f}"),
    "error_deg": ("Median error in azimuth", "{:.1f}°"),
    "whole_db": ("Separation: gain over the whole meeting", "{:.1f} dB"),
    "overlaps_db": ("Separation: gain in overlaps", "{:.1f} dB"),
    "first_words": ("First words that are kept", "{:.0%}"),
    "speaker": ("Speech with the right `speaker_id`", "{:.1%}"),
    "delay_s": ("Longest delay of the sound", "{:.2f} s"),
    "speed": ("Times real time, tracking included", "{:.0f}"),
}


def _offline(meeting: Meeting, array: beamscope.Array) -> dict[str, float]:
    _, trails = follow(Samples(meeting.mix, RATE), array, Settings())
    reports = [
        (time_s, trail.source_id, array.axes.direction(vector)[0])
        for trail in trails
        for time_s, vector in zip(trail.times_s, trail.vectors, strict=True)
    ]
    started_s = time.process_time()
    signals = beamscope.separate(meeting.mix, array, RATE).signals.values()
    others = {"speed": SECONDS / (time.process_time() - started_s), "steady": sum(trail.steady for trail in trails)}
    return score_tracks(meeting, reports) | score_separation(meeting, signals) | others


def _live(meeting: Meeting, array: beamscope.Array) -> dict[str, float]:
    """The delay counts from a piece's first sample to the end of the block that gave it."""
    separator, pieces, delays_s = beamscope.Separator(array, RATE), [], []
    started_s = time.process_time()
    for stop in range(_BLOCK, len(meeting.mix) + 1, _BLOCK):
        pieces += (new := separator.process(meeting.mix[stop - _BLOCK : stop]))
        delays_s += [(stop - piece.start) / RATE for piece in new]
    pieces += separator.finish()
    others = {"speed": SECONDS / (time.process_time() - started_s), "delay_s": max(delays_s)}
    others["steady"] = sum(track.steady for track in pieces[-1].result.tracks)
    numbers = {number for piece in pieces for number in piece.signals}
    signals = [np.concatenate([piece.signal(number) for piece in pieces]) for number in numbers]
    results = beamscope.Analyzer(array, RATE).process(meeting.mix)
    reports = [(each.time_s, one.source_id, one.azimuth_deg) for each in results for one in each.tracks if one.active]
    others["speaker"] = score_speaker(meeting, _speakers(results))
    return score_tracks(meeting, reports) | score_separation(meeting, signals) | others


def _robot(meeting: Meeting, array: beamscope.Array) -> list[float]:
    """Return the speaker's score among a robot's motors, without and with 3 s of them as the background."""
    mix, alone = meeting.mix + motors(array.positions, SECONDS, 0), motors(array.positions, 3, 1)
    analyzers = (beamscope.Analyzer(array, RATE, background=background) for background in (None, alone))
    return [score_speaker(meeting, _speakers(analyzer.process(mix))) for analyzer in analyzers]


def _speakers(results: list[beamscope.Result]) -> list[tuple[float, float]]:
    return [
        (each.time_s, one.azimuth_deg) for each in results for one in each.tracks if one.source_id == each.speaker_id
    ]


def _mean(meetings: list[dict[str, float]], key: str, style: str) -> str:
    return style.format(np.mean([scores[key] for scores in meetings])) if key in meetings[0] else ""


def run() -> None:
    if not _VOICES.is_dir():
        print(f"\nThe meeting needs twelve mono FLAC files of speech at 16 kHz in {_VOICES}")
        return
    voices = [soundfile.read(path)[0] for path in sorted(_VOICES.glob("*.flac"))[_TUNED_VOICES:]]
    array = beamscope.Array(beamscope.Array.load("respeaker-usb4").positions)
    offline, live, robot = [], [], []
    for rt60_s in _RT60_S:
        for seed in _SEEDS:
            chosen = np.random.default_rng(seed).permutation(len(voices))[:4]
            meeting = simulate([voices[index] for index in chosen], array.positions, rt60_s, seed)
            offline.append(_offline(meeting, array))
            live.append(_live(meeting, array))
            robot.append(_robot(meeting, array))
    print(f"\nMeans of {len(live)} simulated meetings, RT60 {' and '.join(map(str, _RT60_S))} s")
    rows = [[label, _mean(offline, key, style), _mean(live, key, style)] for key, (label, style) in _ROWS.items()]
    print_table(["Score", "Whole file", "Live"], rows)
    plain, helped = np.mean(robot, axis=0)
    print(f"\nAmong a robot's motors, the right `speaker_id`: {plain:.0%}, and {helped:.0%} with `background`")
