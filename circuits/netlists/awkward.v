// Cells of tiny.lib, wired in most of the ways that stand between a design and scan.
module awkward (clk, bus_clk, rst_n, d, enable, q, bus);
  input clk, bus_clk, rst_n, enable;
  input [3:0] d;
  output [5:0] q;
  output bus;

  // Ordinary flip-flops.
  DFFR a_reg (.CK(clk), .RN(rst_n), .D(d[0]), .Q(a));
  XOR2 mix (.A(a), .B(d[1]), .Y(mixed));
  DFFS b_reg (.CK(clk), .SN(rst_n), .D(mixed), .Q(b));

  // A clock gate whose test pin is tied off.
  CKGATE gate (.CK(clk), .E(b), .TE(1'b0), .GCK(gated_clk));
  DFF gated_reg (.CK(gated_clk), .D(d[2]), .Q(q[0]));

  // A divided clock.
  INV toggle (.A(half_clk), .Y(half_next));
  DFFR divider_reg (.CK(clk), .RN(rst_n), .D(half_next), .Q(half_clk));
  DFF slow_reg (.CK(half_clk), .D(mixed), .Q(q[1]));

  // A reset made by logic.
  NAND2 both (.A(a), .B(b), .Y(clear_n));
  DFFR cleared_reg (.CK(clk), .RN(clear_n), .D(d[3]), .Q(q[2]));

  // The falling edge, fed by the rising one.
  DFFN late_reg (.CKN(clk), .D(mixed), .Q(q[3]));

  // A second clock, with data that crosses to it and a falling edge of its own.
  AND2 pick (.A(a), .B(enable), .Y(crossing));
  DFF sync_reg (.CK(bus_clk), .D(crossing), .Q(synced));
  DFFN early_reg (.CKN(bus_clk), .D(d[0]), .Q(early));
  NOR2 merge (.A(synced), .B(early), .Y(merged));
  DFF bus_reg (.CK(bus_clk), .D(merged), .Q(q[4]));

  // A latch, and a wire with two tristate drivers.
  LATCH keep (.G(enable), .D(d[1]), .Q(q[5]));
  INV other (.A(enable), .Y(disabled));
  TBUF first (.A(a), .E(enable), .Y(bus));
  TBUF second (.A(q[4]), .E(disabled), .Y(bus));

  FILL fill ();
endmodule
