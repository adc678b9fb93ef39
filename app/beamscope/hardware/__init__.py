"""The transforms as hardware. The kernels' own codelets run on wires, and what they connect is written as Verilog.

netlist     wires that add and subtract, and each node's range
shift_add   multiplication by constants, for the FFT's twiddles
designs     `adft32` and `fft32`: a codelet run on wires, and cut into pipeline levels
models      what each must put out, bit for bit, computed with no netlist
verilog     a design as a module
testbench   the bench and its vectors
summary     a design's cost and accuracy
synthesis   its area, by Yosys
"""
