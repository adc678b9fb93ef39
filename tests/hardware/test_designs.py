"""The netlists: their size, their widths and their accuracy."""

import numpy as np
import pytest

from beamscope.hardware import designs, models, shift_add, testbench
from beamscope.hardware.netlist import Adder, Input, Product, Wire
from beamscope.hardware.summary import summarise

DFT = np.fft.fft(np.eye(32))


def values_at_each_node(design, inputs):
    """Run the netlist in integers of any size."""
    values = dict(zip(design.inputs, inputs.reshape(len(inputs), -1).T.astype(object), strict=True))
    for node in design.nodes:
        if isinstance(node, Adder):
            assert node.left.sign == 1  # or it would need a negator
            values[node] = sum(wire.gain * values[wire.node] for wire in (node.left, node.right))
        elif isinstance(node, Product):
            values[node] = values[node.source] >> node.dropped_bits
    return values


def bits_needed(values):
    return next(bits for bits in range(1, 99) if -(2 ** (bits - 1)) <= min(values) and max(values) < 2 ** (bits - 1))


@pytest.mark.parametrize("bits", [2, 13, 32])
def test_each_adder_of_the_approximation_is_as_wide_as_the_vectors_drive_it(bits):
    design = designs.adft32(bits)
    values = values_at_each_node(design, testbench.stimulus([design]))
    assert (len(design.adders), design.latency) == (348, 7)
    assert [design.widths[adder] for adder in design.adders] == [bits_needed(values[adder]) for adder in design.adders]


@pytest.mark.parametrize(("bits", "twiddle_bits"), [(2, 2), (3, 32)])
def test_the_fft_fits_its_widths_and_equals_its_model(bits, twiddle_bits):
    design = designs.fft32(bits, twiddle_bits)
    inputs = testbench.stimulus([design])
    values = values_at_each_node(design, inputs)
    spare = np.array([design.widths[node] - bits_needed(values[node]) for node in design.nodes])
    assert spare.min() == 0 and spare.max() <= 1
    assert max(design.widths[node] for node in design.outputs) <= bits + 6
    assert np.array_equal(np.transpose([values[node] for node in design.outputs]), design.model(inputs).reshape(-1, 64))


@pytest.mark.parametrize(("twiddle_bits", "adders", "levels"), [(2, 400, 9), (4, 468, 11), (8, 544, 13)])
def test_the_rival_stays_lean(twiddle_bits, adders, levels):
    design = designs.fft32(8, twiddle_bits)
    assert len(design.adders) <= adders and design.latency <= levels


def test_constants_are_right_and_as_shallow_as_their_signed_digits_allow():
    def digits(n):
        return n if n < 2 else digits(n // 2) if n % 2 == 0 else 1 + min(digits(n - 1), digits(n + 1))

    signal = Wire(Input(0))
    for constant in range(1, 300):
        wire = shift_add.multiples(signal, frozenset({constant}))[constant]
        assert wire.weights[0] == constant
        assert wire.node.level == np.ceil(np.log2(digits(constant)))


def test_two_constants_share_adders():
    assert [step.multiple for step in shift_add.steps(frozenset({251, 50}))] == [5, 25, 251]


def test_the_approximations_figures_are_those_of_the_rounded_dft():
    summary = summarise(designs.adft32(16))
    beams = np.abs(DFT.round() @ DFT.conj())
    leakage = max(np.delete(beams[:, wave], wave).max() / beams[wave, wave] for wave in range(32))
    assert summary.leakage_db == pytest.approx(20 * np.log10(leakage), abs=0.01)
    assert summary.error_db == pytest.approx(20 * np.log10(np.linalg.norm(DFT.round() - DFT) / 32), abs=0.2)


def test_the_ffts_leakage_is_what_strong_waves_show():
    design = designs.fft32(24, 8)
    beams = np.abs(design.model(models.parts_of((2**22 * DFT.conj()).round())) @ [1, 1j])
    leakage = max(np.delete(shown, wave).max() / shown[wave] for wave, shown in enumerate(beams))
    assert summarise(design).leakage_db == pytest.approx(20 * np.log10(leakage), abs=0.05)
