"""The questions that release b3543ed answered, asked through public interfaces only.

tests/release/write_second.py stored that release's answers, and test_second_release.py asks today's code the same.
"""

import contextlib
import inspect
import io
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import soundfile

import beamkernels
import beamscope
from beamscope.cli import main
from support import released

DATA = released.DATA.with_name("second")
RECORDINGS = Path(__file__).resolve().parents[2] / "recordings"
COMMANDS = "demo replay live analyze check record extract separate simulate devices arrays report".split()  # noqa: SIM905

# Plain scenes: the right answer is beyond doubt, and the release gave it.
ANALYSES = {
    "line": (released.DATA / "line.wav", ""),
    "grid": (released.DATA / "grid.wav", "--sources 2"),
    "scattered": (released.DATA / "scattered.wav", "--sources 2"),
    "ula32": (RECORDINGS / "line-two-sources.wav", ""),
    "ula32-options": (RECORDINGS / "line-two-sources.wav", "--band 1000 4000 --full-scale 120 --ignore 20 50"),
    "ula32-beamspace": (RECORDINGS / "line-close-pair.wav", "--estimator mvdr --beamspace"),
    "respeaker": (RECORDINGS / "respeaker-talker.wav", ""),
    "uma16": (RECORDINGS / "uma16-overhead.wav", ""),
}


def analysis(case, folder):
    """Return the JSON, and the exact side's spectrum in dB."""
    recording, options = ANALYSES[case]
    printed = released.run("analyze", recording, *options.split(), "--json", "--spectrum", folder / f"{case}.csv")
    return json.loads(printed), np.genfromtxt(folder / f"{case}.csv", delimiter=",", names=True)["exact_db"]


def public_names(folder):
    """Return lists of names. A later release may add to the end of a signature or a table's header, and to any set."""
    return {"ordered": _signatures() | _headers(folder), "sets": _flags() | _attributes() | _keys()}


def _signatures():
    callables = {f"beamkernels.{name}": getattr(beamkernels, name) for name in beamkernels.__all__}
    callables |= {name: getattr(beamscope, name) for name in ("analyze", "separate", "Analyzer", "Beamformer", "Array")}
    callables |= {"Analyzer.process": beamscope.Analyzer.process, "Result.plot": beamscope.Result.plot}
    return {name: list(map(_parameter, _parameters(each))) for name, each in callables.items()}


def _parameters(function):
    return (each for each in inspect.signature(function).parameters.values() if each.kind != each.VAR_KEYWORD)


def _parameter(parameter):
    return str(parameter.replace(annotation=parameter.empty))


def _headers(folder):
    recording = released.DATA / "grid.wav"
    tables = {option: folder / f"{option[2:]}.csv" for option in ("--spectrum", "--track", "--bands")}
    released.run("analyze", recording, "--full-scale", 120, *(word for pair in tables.items() for word in pair))
    released.run("separate", recording, "--output", folder / "separated")
    texts = {name: path.read_text() for name, path in tables.items()}
    texts["turns.csv"] = (folder / "separated" / "turns.csv").read_text()
    texts["--each"] = released.run("analyze", recording, "--each")
    return {name: text.splitlines()[0].split(",") for name, text in texts.items()}


def _flags():
    flags = {}
    for command in COMMANDS:
        with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
            main([command, "--help"])
        flags[f"beamscope {command}"] = sorted(set(re.findall(r"^  (--[\w-]+)", printed.getvalue(), re.M)))
    return flags


def _attributes():
    result = beamscope.analyze(released.DATA / "grid.wav", plane_m=1, full_scale_db_spl=120)
    separation = beamscope.separate(released.DATA / "line.wav")
    documented = {
        "Result": (result, "approx exact tracks turns warnings check time_s estimator band_hz path compensated "
                           "same_sides frequencies_hz grid to_dict plot"),
        "Side": (result.approx, "spectrum sources"),
        "Source": (result.approx.sources[0], " ".join([*result.approx.sources[0].to_dict(), "own_spectrum angle_deg"])),
        "Track": (result.tracks[0], " ".join([*result.tracks[0].to_dict(), "angle_deg"])),
        "Turn": (result.turns[0], "source_id start_s end_s"),
        "check": (result.check, "fit findings repaired"),
        "grid": (result.grid, "directions_deg points_m"),
        "Separation": (separation, "tracks turns signals files sample_rate warnings"),
    }  # fmt: skip
    names = {
        kind: [name for name in names.split() if hasattr(each, name)] for kind, (each, names) in documented.items()
    }
    return names | {"beamscope": beamscope.__all__, "beamkernels": beamkernels.__all__}


def _keys():
    recording = released.DATA / "grid.wav"
    printed = {
        "analyze": released.run("analyze", recording, "--plane", 1, "--full-scale", 120, "--json"),
        "check": released.run("check", released.DATA / "line.wav", "--json"),
        "live": _last_live_line(released.DATA / "line.wav", released.DATA / "line.toml"),
    }
    return {f"{command} keys": sorted(set(_paths(json.loads(text)))) for command, text in printed.items()}


def _last_live_line(recording, array):
    command = [sys.executable, "-m", "beamscope", "live", "-", "--array", array, "--headless"]
    return subprocess.run(command, input=recording.read_bytes(), capture_output=True, check=True).stdout.splitlines()[
        -1
    ]


def _paths(value, path=""):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}/{key}"
            yield from _paths(inner, f"{path}/{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from _paths(inner, path)


def last_of_stream():
    """Return an Analyzer's last result, with every documented keyword at its default."""
    samples, rate = soundfile.read(RECORDINGS / "line-two-sources.wav")
    unset = "band source_count focus_m plane_m full_scale_db_spl step_deg frame_size hop frames_per_update directions"
    analyzer = beamscope.Analyzer(
        "ula32", rate, background=None, estimator="auto", raw=False, beamspace=False, taper="none", weighting="none",
        averaging_s=0.25, peak_hold_s=0, left_out=[], ignored_sectors_deg=[], transforms=("approx", "exact"),
        **dict.fromkeys(unset.split()),
    )  # fmt: skip
    return analyzer.process(samples)[-1].to_dict()
