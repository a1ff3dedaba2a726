// Every word-level operator and kind of register, across two levels of instances.

module operators(input [5:0] a, input [3:0] b, output [199:0] y);
  wire signed [5:0] sa = a;
  wire signed [3:0] sb = b;
  wire [7:0] sum = sa + sb, difference = a - b, product = sa * sb, negated = -sa, inverted = ~b;
  wire [7:0] left = a << b, right = sa >> b, arithmetic = sa >>> b, alike = a ~^ b, both = sa & sb;
  wire [7:0] quotient = a / (b | 4'd1), rest = sa % (sb | 4'sd1), signed_quotient = sa / (sb | 4'sd1);
  wire [1:0] narrow = sb[1:0] >> a;
  wire [21:0] wide = {a, b, a, a};
  reg [3:0] chosen;
  always @* case (b[1:0])
    0: chosen = a[3:0];
    1: chosen = a[5:2];
    3: chosen = 4'd9;
    default: chosen = b;
  endcase
  assign y = {sum, difference, product, negated, inverted, left, right, arithmetic, alike, both,
              quotient, rest, signed_quotient, narrow, chosen, wide[b+:3], a < b, sa <= sb, sa > sb,
              a >= b, a == b, a != b, &b, |a, ^a, ~^b, !b, a && b, a || b};
endmodule

module registers(input clock, clear, enable, input [3:0] d, output reg [3:0] plain, held, cleared, gated);
  always @(posedge clock) begin
    plain <= d;
    if (!enable) held <= d;
    if (clear) cleared <= 4'd5;
    else if (enable) cleared <= d;
    if (enable) gated <= clear ? 4'd10 : d;
  end
endmodule

module wrapper(input clock, clear, enable, input [3:0] d, output [15:0] q, output [4:0] through);
  registers inner(clock, clear, enable, d, q[3:0], q[7:4], q[11:8], q[15:12]);
  assign through = {1'b1, d};
endmodule

module cells(input clock, clear, enable, input [5:0] a, input [3:0] b, output [199:0] y, output [20:0] q);
  operators operators(a, b, y);
  wrapper outer(clock, clear, enable, a[3:0] ^ b, q[15:0], q[20:16]);
endmodule
