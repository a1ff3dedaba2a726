// Sends a byte as a start bit, eight data bits and a stop bit, one bit every `divisor + 1` clocks.
module uart_tx (
  input        clk,
  input        rst_n,
  input  [3:0] divisor,
  input  [7:0] data,
  input        send,
  output       tx,
  output       busy
);
  wire tick;
  baud_timer timer (.clk(clk), .rst_n(rst_n), .run(busy), .divisor(divisor), .tick(tick));
  frame_shifter shifter (
    .clk(clk), .rst_n(rst_n), .tick(tick), .send(send), .data(data), .tx(tx), .busy(busy)
  );
endmodule

module baud_timer (input clk, input rst_n, input run, input [3:0] divisor, output tick);
  reg [3:0] count;
  assign tick = run && count == divisor;
  always @(posedge clk or negedge rst_n)
    if (!rst_n) count <= 0;
    else if (!run || tick) count <= 0;
    else count <= count + 1;
endmodule

module frame_shifter (
  input clk, input rst_n, input tick, input send, input [7:0] data, output tx, output busy
);
  reg [8:0] frame;
  reg [3:0] left;
  assign tx = frame[0];
  assign busy = left != 0;
  always @(posedge clk or negedge rst_n)
    if (!rst_n) begin
      frame <= 9'h1ff;
      left <= 0;
    end else if (send && !busy) begin
      frame <= {data, 1'b0};
      left <= 10;
    end else if (tick) begin
      frame <= {1'b1, frame[8:1]};
      left <= left - 1;
    end
endmodule
