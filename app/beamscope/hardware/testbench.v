// Checks adft32 and fft32 bit for bit, with a new vector at every clock. Written by
// `beamscope hardware`. In this folder, with Icarus Verilog:
//
//   iverilog -o testbench testbench.v adft32.v fft32.v && vvp testbench
//
// A line of a .hex file is one vector: the real port, then the imaginary one.

module testbench;
  localparam IN_BITS = {input_bits}, OUT_BITS = {output_bits}, VECTORS = {vectors};
  localparam ADFT_LATENCY = {adft32}, FFT_LATENCY = {fft32};

  reg clk = 0;
  reg [32*IN_BITS-1:0] in_re, in_im;
  wire [32*OUT_BITS-1:0] adft_re, adft_im, fft_re, fft_im;

  adft32 adft (.clk(clk), .in_re(in_re), .in_im(in_im), .out_re(adft_re), .out_im(adft_im));
  fft32  fft  (.clk(clk), .in_re(in_re), .in_im(in_im), .out_re(fft_re),  .out_im(fft_im));

  reg [32*IN_BITS-1:0] inputs [0:2*VECTORS-1];
  reg [32*OUT_BITS-1:0] adft_wanted [0:2*VECTORS-1], fft_wanted [0:2*VECTORS-1];
  integer edges, errors = 0;

  // Compares a module's outputs with those wanted for vector n, if there is such a vector.
  task check(input [8*6-1:0] name, input integer n,
             input [32*OUT_BITS-1:0] re, im, wanted_re, wanted_im);
    // Unknown bits never pass, so neither does a .hex file that is missing or short.
    if (n >= 0 && n < VECTORS && (re == wanted_re && im == wanted_im) !== 1'b1) begin
      errors = errors + 1;
      if (errors <= 5) begin
        $display("%0s is wrong on line %0d of the vectors", name, n + 1);
        $display("  got    %h %h", re, im);
        $display("  wanted %h %h", wanted_re, wanted_im);
      end
    end
  endtask

  initial begin : run
    integer a, f;  // the vector that has reached each module's outputs
    $readmemh("inputs.hex", inputs);
    $readmemh("adft32.hex", adft_wanted);
    $readmemh("fft32.hex", fft_wanted);

    for (edges = 1; edges < VECTORS + ADFT_LATENCY + FFT_LATENCY; edges = edges + 1) begin
      in_re = inputs[2*edges - 2];
      in_im = inputs[2*edges - 1];
      #1 clk = 1;
      #1 clk = 0;
      a = edges - ADFT_LATENCY;
      f = edges - FFT_LATENCY;
      check("adft32", a, adft_re, adft_im, adft_wanted[2*a], adft_wanted[2*a + 1]);
      check("fft32",  f, fft_re,  fft_im,  fft_wanted[2*f],  fft_wanted[2*f + 1]);
    end

    if (errors == 0)
      $display("PASS: %0d vectors through adft32 and fft32", VECTORS);
    else begin
      $display("FAIL: %0d wrong results", errors);
`ifdef __ICARUS__
      $fatal;  // Verilog-2005 itself cannot set the exit status
`endif
    end
    $finish;
  end
endmodule
