"""Who spoke when, and how clean each talker comes out, in simulated meetings with real voices and no options."""

import time

import numpy as np
import soundfile

import beamscope
from beamscope.io.recordings.memory import Samples
from beamscope.pipeline.offline import follow
from beamscope.plan.settings import Settings
from beamscope.separation.causal import TrackBeam
from benchmarks import ROOT
from benchmarks.meeting_room import RATE, SECONDS, Meeting, score_separation, score_tracks, simulate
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
    """Each track is listened to from the moment at which it appears."""
    analyzer, reports, tracks = beamscope.Analyzer(array, RATE), [], ()
    beams, heard = {}, {}
    for start in range(0, len(meeting.mix), _BLOCK):
        block = meeting.mix[start : start + _BLOCK]
        for result in analyzer.process(block):
            tracks = result.tracks
            reports += [(result.time_s, track.source_id, track.azimuth_deg) for track in tracks if track.active]
        for number in (track.source_id for track in tracks):
            if number not in beams:
                beams[number], heard[number] = TrackBeam(array, RATE, Settings(), number), np.zeros(len(meeting.mix))
            beams[number].see(tracks)
            heard[number][start : start + _BLOCK] = beams[number].process(block)
    signals = [signal[beams[number].latency_frames :] for number, signal in heard.items()]
    steady = sum(track.steady for track in tracks)
    return score_tracks(meeting, reports) | score_separation(meeting, signals) | {"steady": steady}


def run() -> None:
    if not _VOICES.is_dir():
        print(f"\nThe meeting needs twelve mono FLAC files of speech at 16 kHz in {_VOICES}")
        return
    voices = [soundfile.read(path)[0] for path in sorted(_VOICES.glob("*.flac"))[_TUNED_VOICES:]]
    array = beamscope.Array(beamscope.Array.load("respeaker-usb4").positions)
    offline, live = [], []
    for rt60_s in _RT60_S:
        for seed in _SEEDS:
            chosen = np.random.default_rng(seed).permutation(len(voices))[:4]
            meeting = simulate([voices[index] for index in chosen], array.positions, rt60_s, seed)
            offline.append(_offline(meeting, array))
            live.append(_live(meeting, array))
    print(f"\nMeans of {len(live)} simulated meetings, RT60 {' and '.join(map(str, _RT60_S))} s")
    rows = [
        [label, *(style.format(np.mean([scores[key] for scores in column])) for column in (offline, live))]
        for key, (label, style) in _ROWS.items()
    ]
    print_table(["Score", "Whole file", "Live"], rows)
    print(f"\n`beamscope.separate`, tracking included: {np.median([each['speed'] for each in offline]):.0f}× real time")
