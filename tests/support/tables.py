"""Seeded tables of known positions, varied as people type and save them."""

import csv
import io
import random

import numpy as np

LABELS = (
    *("", "", "", "{n}", "{i}", "M{n}", "Mic {n}", "Mic {i}", "Mic {skip}", "#{n}", "mic_{n:02}", "{word}"),
    *("{word} {n}", "{letter}", "Mic: {n}", "Mic: {skip}", "mic={n}", "hw:1.{i}", "R{n}.1", "Mic {arm}.{place}"),
    *("{arm}-{place}", "{arm}:{place}", "Arm {arm} {place}", "10.0.0.{skip}", "SN {serial}", "SN:{serial}", "M{n}:"),
    *("B&K 4958 #{n}", "{n} of {count}", "{n}/{count}", "M{n} (ch {skip})", "In {n} (1/4 in)", "{word} [{n}]"),
)
NOTES = (
    *("Desk array", "Ring of six", "Rig 3, 6 microphones", "Array v1.2", "2024-05-03 12:30", "March 3, 2024", "2024"),
    *("Source at 1.5 m, 30 deg", "Measured 3.5.2024 at 21.5 C", "c = 343 m/s", "fs: 48000", "Tel. 030 1234 567"),
    *("Room 5.2 x 4.1 x 2.8", "Spacing 42 mm", "See ISO 3744, 7.2", "Channels 7, 8 unused", "# 1 2 3", "Page 1 of 2"),
    *("Speaker at (1.5, 0.2)", "Calibrated: 94.0 dB, 1000 Hz", "Rev. B (2 boards)", "Gain -6 dB", "12/2023", "4x4"),
)
REMARKS = ("ok", "cable {n}", "1{n}.5 mV/Pa", "2 m cable", "{n} m cable", "rev {n}.1", "{n}.5.2024", "see 4.{n}, 5")
HEADINGS = ("{a}", "{A}", "{a}_{u}", "{A} ({u})", "{a} [{u}]", "{a}/{u}", "Pos {A} ({u})", "x{k} ({u})", "Axis {k}")
WORDS = ("left", "right", "front", "back", "top", "low", "mid", "far")
UNITS_M = {"m": 1, "cm": 0.01, "mm": 0.001}


def table(seed):
    """Return positions in metres and their text. Some texts are ambiguous, and may be refused."""
    pick = random.Random(seed)
    count, axes, unit = pick.randint(2, 8), pick.choice([1, 2, 2, 3, 3]), pick.choice(list(UNITS_M))
    step_m, low = pick.choice([0.0001, 0.001, 0.01]), pick.choice([0, -1])
    reach = round(0.3 / step_m)
    points = np.array([pick.sample(range(low * reach, reach), count) for _ in range(axes)]).T * step_m
    points[0] *= pick.random() < 0.5
    points[:, 2:] *= pick.random() < 0.5
    heading = pick.choice(HEADINGS) if pick.random() < 0.6 else ""
    unit = unit if "{u}" in heading else "m"
    separator, mark = pick.choice([",.", ",.", ";.", ";,", "\t.", "\t,", " .", "|."])
    label, remark = pick.choice(LABELS), pick.choice(REMARKS) if pick.random() < 0.2 else ""
    number = pick.choice(["{:g}", "{:g}", "{:.4f}", "{:+g}"] + ["{:g} " + unit] * (separator != " "))
    rows = []
    for i, point in enumerate(points / UNITS_M[unit] + 0.0):
        parts = {"i": i, "n": i + 1, "skip": i + 1 + (i > 1), "word": WORDS[i], "letter": "abcdefgh"[i]}
        parts |= {"arm": i // 3 + 1, "place": i % 3 + 1, "serial": 40213 + 37 * i, "count": count}
        numbers = [number.format(value).replace(".", mark) for value in point]
        rows.append([label.format(**parts)] * bool(label) + numbers + [remark.format(**parts)] * bool(remark))
    if heading:
        names = [heading.format(a=a, A=a.upper(), k=k, u=unit) for k, a in enumerate("xyz"[:axes], 1)]
        rows.insert(0, [pick.choice(["name", "Mic"])] * bool(label) + names + ["note"] * bool(remark))
    text = io.StringIO()
    if separator == " " and pick.random() < 0.5:
        text.writelines("  ".join(row) + "\n" for row in rows)
    else:
        ending = ";\n" if separator in ", " and not heading and pick.random() < 0.1 else "\n"
        csv.writer(text, delimiter=separator, lineterminator=ending).writerows(rows)
    above, below = (f"{pick.choice(NOTES)}\n" * (pick.random() < 0.3) for _ in range(2))
    return np.pad(points, ((0, 0), (0, 3 - axes))), above + text.getvalue() + below
