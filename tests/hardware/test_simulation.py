"""The written Verilog, run by Icarus. Apart from its own bench, a plain one here prints whatever comes out."""

import csv
import json
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from beamscope.cli import main
from beamscope.hardware import models
from beamscope.study.vectors import write_vectors

pytestmark = pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog (Debian's iverilog)")

PROBE = """
module probe;
  reg clk = 0;
  reg [32*{bits}-1:0] in_re, in_im, inputs [0:2*{count}-1];
  wire [32*({bits}+6)-1:0] out_re, out_im;
  integer n;
  {name} tested (clk, in_re, in_im, out_re, out_im);
  initial begin
    $readmemh("inputs.hex", inputs);
    for (n = 0; n < {count} + {latency} - 1; n = n + 1) begin
      in_re = inputs[2*n];
      in_im = inputs[2*n + 1];
      #1 clk = 1;
      #1 clk = 0;
      if (n + 1 >= {latency}) $display("%h %h", out_re, out_im);
    end
  end
endmodule
"""


def simulate(folder, *sources):
    compiled = subprocess.run(["iverilog", "-g2005", "-Wall", "-o", "run", *sources], cwd=folder, capture_output=True)
    assert (compiled.returncode, compiled.stderr) == (0, b"")
    return subprocess.run(["vvp", "-n", "run"], cwd=folder, capture_output=True, text=True, timeout=120)


def run_bench(folder):
    return simulate(folder, "testbench.v", "adft32.v", "fft32.v")


def unpack(text, bits):
    """Read lines of two ports as complex vectors."""
    ports = [[int(word, 16) >> k * bits & 2**bits - 1 for k in range(32)] for word in text.split()]
    signed = (np.array(ports) ^ 2 ** (bits - 1)) - 2 ** (bits - 1)
    return signed[::2] + 1j * signed[1::2]


@dataclass
class Simulated:
    folder: Path
    bits: int
    twiddle_bits: int
    inputs: np.ndarray
    outputs: dict


@pytest.fixture(scope="module", params=[(8, 8), (32, 18)], ids=str)
def simulated(request, tmp_path_factory):
    (bits, twiddle_bits), folder = request.param, tmp_path_factory.mktemp("hardware")
    assert main(["hardware", f"--bits={bits}", f"--twiddle-bits={twiddle_bits}", f"--output={folder}"]) == 0
    summary = json.loads((folder / "summary.json").read_text())
    inputs, outputs = unpack((folder / "inputs.hex").read_text(), bits), {}
    for name in ("adft32", "fft32"):
        probe = PROBE.format(name=name, bits=bits, count=len(inputs), latency=summary[name]["latency"])
        (folder / "probe.v").write_text(probe)
        outputs[name] = unpack(simulate(folder, "probe.v", f"{name}.v").stdout, bits + 6)
    return Simulated(folder, bits, twiddle_bits, inputs, outputs)


def test_the_approximation_is_the_rounded_dft(simulated):
    assert np.array_equal(simulated.outputs["adft32"], simulated.inputs @ np.fft.fft(np.eye(32)).round())


def test_the_approximation_is_the_papers_matrix(simulated, shared):
    lines = (shared / "transform/matrices.txt").read_text().split("[F]")[1].split("[W1]")[0].strip().splitlines()
    matrix = np.array([[complex(entry) for entry in line.split()] for line in lines])
    assert np.array_equal(simulated.outputs["adft32"], simulated.inputs @ matrix.T)


def test_the_fft_is_its_model(simulated):
    wanted = models.fft32(models.parts_of(simulated.inputs), simulated.twiddle_bits)
    assert np.array_equal(simulated.outputs["fft32"], wanted @ [1, 1j])


def test_the_fft_is_as_near_to_numpys_as_its_rounding_allows(simulated):
    """An input meets at most two twiddles, each off by 2^−T / √2, and truncation adds a few units."""
    error = np.abs(simulated.outputs["fft32"] - np.fft.fft(simulated.inputs))
    from_twiddles = 2**0.5 * 2.0**-simulated.twiddle_bits * np.abs(simulated.inputs).sum(axis=1, keepdims=True)
    assert (error <= from_twiddles + 20).all()


def test_the_vectors_reach_the_most_that_each_output_can(simulated):
    matrix, top = np.fft.fft(np.eye(32)).round(), 2 ** (simulated.bits - 1)
    weights = np.hstack([matrix.real, -matrix.imag])
    highest = np.where(weights > 0, top - 1, -top)
    lowest = np.where(weights > 0, -top, top - 1)
    for part in (simulated.outputs["adft32"].real, simulated.outputs["adft32"].imag):
        assert np.array_equal(part.max(axis=0), (weights * highest).sum(axis=1))
        assert np.array_equal(part.min(axis=0), (weights * lowest).sum(axis=1))


def test_the_bench_passes(simulated):
    result = run_bench(simulated.folder)
    assert result.returncode == 0
    assert result.stdout == f"PASS: {len(simulated.inputs)} vectors through adft32 and fft32\n"


@pytest.mark.parametrize("simulated", [(8, 8)], indirect=True, ids=str)
class TestAtEightBits:
    @pytest.fixture
    def copy(self, simulated, tmp_path):
        return Path(shutil.copytree(simulated.folder, tmp_path / "copy"))

    def test_the_vectors_start_with_the_reports(self, simulated, tmp_path):
        write_vectors(tmp_path / "vectors.csv", 8)
        rows = np.array([row[1:] for row in csv.reader((tmp_path / "vectors.csv").read_text().splitlines())][1:], int)
        in_re, in_im, out_re, out_im = np.split(rows, 4, axis=1)
        assert np.array_equal(simulated.inputs[: len(rows)], in_re + 1j * in_im)
        assert np.array_equal(simulated.outputs["adft32"][: len(rows)], out_re + 1j * out_im)

    @pytest.mark.parametrize("name", ["adft32", "fft32"])
    def test_the_bench_catches_registers_that_are_one_bit_short(self, copy, name):
        path = copy / f"{name}.v"
        path.write_text(path.read_text().replace("reg signed [12:0]", "reg signed [11:0]", 1))
        result = run_bench(copy)
        assert result.returncode != 0
        assert result.stdout.startswith(f"{name} is wrong") and "PASS" not in result.stdout

    def test_the_bench_fails_without_its_vectors(self, copy):
        for path in copy.glob("*.hex"):
            path.unlink()
        result = run_bench(copy)
        assert result.returncode != 0 and "FAIL" in result.stdout

    def test_the_summary_counts_what_the_verilog_holds(self, simulated):
        summary = json.loads((simulated.folder / "summary.json").read_text())
        for name in ("adft32", "fft32"):
            code = re.sub("//.*", "", (simulated.folder / f"{name}.v").read_text())
            updates = re.findall("<= (.*);", code)
            assert sum(update.count(" + ") + update.count(" - ") for update in updates) == summary[name]["adders"]
            assert not any("*" in update or update.startswith("-") for update in updates)
            assert code.count("always @(posedge clk)") == summary[name]["latency"] == len(summary[name]["widths"])
        declared = re.findall(r"reg signed \[(\d+):0\] ([^;]*);", (simulated.folder / "adft32.v").read_text())
        assert (
            sum((int(top) + 1) * len(names.split(",")) for top, names in declared) == summary["adft32"]["register_bits"]
        )
