`define ONES 2'b11
(* top *) module top (clk, a, \a[1] , y, bus);
  input clk, \a[1] ; input [3:0] a; output [0:2] y; inout bus;
  wire [1:0] w = a[3:2] & `ONES;
  part #(1) u (.c(clk), .i({w, \a[1] }), .o(y[0:1]));
`ifndef OTHER
  assign bus = a == 4'hA ? ^w : 1'bz, y[2] = ~bus;
`endif
  \$_SDFFE_PN0P_ f (.C(g), .R(a[0]), .E(a[1]), .D(q), .Q(q));
  CKGATE k (clk, a[0], , g);
endmodule
module part (input c, input [2:0] i, output reg [1:0] o);
  always @(negedge c or posedge i[2]) if (i[2]) o <= 2'd1; else if (n) begin o <= {2{i[0]}}; end
  gate x (n, i[0], i[1]);
endmodule
`celldefine
module gate (output y, input a, b); nand (y, a, b); specify (a => y) = 1; endspecify endmodule
`endcelldefine
