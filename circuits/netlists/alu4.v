// A four-bit arithmetic and logic unit without state.
module alu4 (input [3:0] a, input [3:0] b, input [1:0] op, output reg [4:0] y, output zero);
  assign zero = y[3:0] == 0;
  always @*
    case (op)
      0: y = a + b;
      1: y = a - b;
      2: y = a & b;
      3: y = a ^ b;
    endcase
endmodule
