// Cells of several bits, with an enable, an inner chain that is tied off, and latches.
module banks(input clk, rst_n, en, input [3:0] d, output [7:0] q);
  wire [3:0] a;
  BANK2 first (.CK(clk), .RN(rst_n), .D0(d[0]), .D1(d[1]), .Q0(a[0]), .Q1(a[1]));
  XOR2 mix (.A(a[0]), .B(d[2]), .Y(mixed));
  BUS2 kept (.CK(clk), .EN(en), .D({mixed, a[1]}), .Q(a[3:2]));
  TABLE2 tabled (.CK(clk), .SE(1'b0), .SI(1'b0), .D0(a[2]), .D1(a[3]), .Q0(q[0]), .Q1(q[1]), .QN1(q[2]));
  BANK2 last (.CK(clk), .RN(rst_n), .D0(q[1]), .D1(d[3]), .Q0(q[3]), .Q1(q[4]));
  DFF single (.CK(clk), .D(a[3]), .Q(q[5]));
  INV low (.A(clk), .Y(clk_n));
  LATCH2 late (.G(clk_n), .D0(a[0]), .D1(a[3]), .Q0(q[6]), .Q1(q[7]));
endmodule
