// The logic of the Cadence generic cells that the public netlists use, as their names describe it.

module AND2X1 (input A, B, output Y); assign Y = A & B; endmodule
module AND3X1 (input A, B, C, output Y); assign Y = A & B & C; endmodule
module AND4X1 (input A, B, C, D, output Y); assign Y = A & B & C & D; endmodule
module AO21X1 (input A0, A1, B0, output Y); assign Y = (A0 & A1) | B0; endmodule
module AOI21X1 (input A0, A1, B0, output Y); assign Y = ~((A0 & A1) | B0); endmodule
module AOI22X1 (input A0, A1, B0, B1, output Y); assign Y = ~((A0 & A1) | (B0 & B1)); endmodule
module BUFX1 (input A, output Y); assign Y = A; endmodule
module CLKAND2X2 (input A, B, output Y); assign Y = A & B; endmodule
module CLKBUFX1 (input A, output Y); assign Y = A; endmodule
module CLKBUFX2 (input A, output Y); assign Y = A; endmodule
module CLKBUFX3 (input A, output Y); assign Y = A; endmodule
module CLKINVX1 (input A, output Y); assign Y = ~A; endmodule
module CLKXOR2X1 (input A, B, output Y); assign Y = A ^ B; endmodule
module DFFSRX1 (input CK, D, RN, SN, output reg Q, output QN);
  always @(posedge CK or negedge RN or negedge SN) if (!RN) Q <= 0; else if (!SN) Q <= 1; else Q <= D;
  assign QN = ~Q;
endmodule
module INVX1 (input A, output Y); assign Y = ~A; endmodule
module INVX2 (input A, output Y); assign Y = ~A; endmodule
module MX2X1 (input A, B, S0, output Y); assign Y = S0 ? B : A; endmodule
module MXI2XL (input A, B, S0, output Y); assign Y = ~(S0 ? B : A); endmodule
module NAND2BX1 (input AN, B, output Y); assign Y = ~(~AN & B); endmodule
module NAND2X1 (input A, B, output Y); assign Y = ~(A & B); endmodule
module NAND2X2 (input A, B, output Y); assign Y = ~(A & B); endmodule
module NAND2XL (input A, B, output Y); assign Y = ~(A & B); endmodule
module NAND3X1 (input A, B, C, output Y); assign Y = ~(A & B & C); endmodule
module NAND4X1 (input A, B, C, D, output Y); assign Y = ~(A & B & C & D); endmodule
module NOR2BX1 (input AN, B, output Y); assign Y = ~(~AN | B); endmodule
module NOR2X1 (input A, B, output Y); assign Y = ~(A | B); endmodule
module NOR2X2 (input A, B, output Y); assign Y = ~(A | B); endmodule
module NOR2XL (input A, B, output Y); assign Y = ~(A | B); endmodule
module NOR3BX1 (input AN, B, C, output Y); assign Y = ~(~AN | B | C); endmodule
module NOR3X2 (input A, B, C, output Y); assign Y = ~(A | B | C); endmodule
module OAI211X1 (input A0, A1, B0, C0, output Y); assign Y = ~((A0 | A1) & B0 & C0); endmodule
module OAI21X1 (input A0, A1, B0, output Y); assign Y = ~((A0 | A1) & B0); endmodule
module OAI22X1 (input A0, A1, B0, B1, output Y); assign Y = ~((A0 | A1) & (B0 | B1)); endmodule
module OAI2BB1X1 (input A0N, A1N, B0, output Y); assign Y = ~(~(A0N & A1N) & B0); endmodule
module OAI31X1 (input A0, A1, A2, B0, output Y); assign Y = ~((A0 | A1 | A2) & B0); endmodule
module OAI32X1 (input A0, A1, A2, B0, B1, output Y);
  assign Y = ~((A0 | A1 | A2) & (B0 | B1));
endmodule
module OAI33X1 (input A0, A1, A2, B0, B1, B2, output Y);
  assign Y = ~((A0 | A1 | A2) & (B0 | B1 | B2));
endmodule
module OR2X1 (input A, B, output Y); assign Y = A | B; endmodule
module OR4X1 (input A, B, C, D, output Y); assign Y = A | B | C | D; endmodule
module SDFFQX1 (input CK, D, SI, SE, output reg Q);
  always @(posedge CK) Q <= SE ? SI : D;
endmodule
module SDFFQX2 (input CK, D, SI, SE, output reg Q);
  always @(posedge CK) Q <= SE ? SI : D;
endmodule
module SDFFQXL (input CK, D, SI, SE, output reg Q);
  always @(posedge CK) Q <= SE ? SI : D;
endmodule
module XNOR2X1 (input A, B, output Y); assign Y = ~(A ^ B); endmodule
module XOR2X1 (input A, B, output Y); assign Y = A ^ B; endmodule
