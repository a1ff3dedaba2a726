// A pixel pipeline in five blocks: colour to luma, a sharpening filter, contrast, an overlay, and
// statistics over the result. Each block registers its outputs.

module luma(input clock, input [7:0] red, green, blue, output reg [7:0] y);
  reg [7:0] r, g, b;
  reg [9:0] warm, cool;
  always @(posedge clock) begin
    {r, g, b} <= {red, green, blue};
    warm <= {r, 1'b0} + g;
    cool <= {1'b0, g, 1'b0} + b;
    y <= ({1'b0, warm} + cool) >> 3;
  end
endmodule

module sharpen(input clock, input [7:0] centre, above, below, output reg [7:0] y);
  reg [8:0] around, twice;
  reg [9:0] edges;
  reg [7:0] kept;
  always @(posedge clock) begin
    around <= above + below;
    twice <= {centre, 1'b0};
    edges <= twice - around;
    kept <= twice[8:1];
    y <= kept + edges[9:2];
  end
endmodule

module contrast(input clock, input [7:0] x, gain, offset, output reg [7:0] y);
  reg [11:0] low, high;
  reg [15:0] product;
  reg [7:0] offset_1, offset_2;
  always @(posedge clock) begin
    low <= x * gain[3:0];
    high <= x * gain[7:4];
    product <= low + {high, 4'b0};
    {offset_1, offset_2} <= {offset, offset_1};
    y <= product[15:8] + offset_2;
  end
endmodule

module overlay(input clock, input [7:0] x, key, paint, output reg [7:0] y);
  reg [7:0] pixel, mixed;
  reg brighter;
  always @(posedge clock) begin
    pixel <= x;
    mixed <= ({1'b0, x} + paint) >> 1;
    brighter <= x > key;
    y <= brighter ? mixed : pixel;
  end
endmodule

module statistics(input clock, clear, input [7:0] x, output reg [15:0] total, output reg [7:0] peak);
  always @(posedge clock) begin
    total <= clear ? 16'd0 : total + x;
    if (clear) peak <= 0;
    else if (x > peak) peak <= x;
  end
endmodule

module video(
  input clock, clear,
  input [7:0] red, green, blue, above, below, gain, offset, key, paint,
  output [7:0] pixel, peak,
  output [15:0] total
);
  wire [7:0] grey, sharp, scaled;
  luma luma(clock, red, green, blue, grey);
  sharpen sharpen(clock, grey, above, below, sharp);
  contrast contrast(clock, sharp, gain, offset, scaled);
  overlay overlay(clock, scaled, key, paint, pixel);
  statistics statistics(clock, clear, pixel, total, peak);
endmodule
