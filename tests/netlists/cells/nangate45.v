// The logic of the Nangate45 cells that the public netlists use, as their names describe it.

module AND2_X1 (input A1, A2, output ZN); assign ZN = A1 & A2; endmodule
module AND2_X2 (input A1, A2, output ZN); assign ZN = A1 & A2; endmodule
module AND2_X4 (input A1, A2, output ZN); assign ZN = A1 & A2; endmodule
module AND3_X1 (input A1, A2, A3, output ZN); assign ZN = A1 & A2 & A3; endmodule
module AND3_X2 (input A1, A2, A3, output ZN); assign ZN = A1 & A2 & A3; endmodule
module AND3_X4 (input A1, A2, A3, output ZN); assign ZN = A1 & A2 & A3; endmodule
module AND4_X1 (input A1, A2, A3, A4, output ZN); assign ZN = A1 & A2 & A3 & A4; endmodule
module AND4_X2 (input A1, A2, A3, A4, output ZN); assign ZN = A1 & A2 & A3 & A4; endmodule
module AND4_X4 (input A1, A2, A3, A4, output ZN); assign ZN = A1 & A2 & A3 & A4; endmodule
module AOI211_X1 (input A, B, C1, C2, output ZN); assign ZN = ~(A | B | (C1 & C2)); endmodule
module AOI211_X2 (input A, B, C1, C2, output ZN); assign ZN = ~(A | B | (C1 & C2)); endmodule
module AOI21_X1 (input A, B1, B2, output ZN); assign ZN = ~(A | (B1 & B2)); endmodule
module AOI21_X2 (input A, B1, B2, output ZN); assign ZN = ~(A | (B1 & B2)); endmodule
module AOI221_X1 (input A, B1, B2, C1, C2, output ZN);
  assign ZN = ~(A | (B1 & B2) | (C1 & C2));
endmodule
module AOI222_X1 (input A1, A2, B1, B2, C1, C2, output ZN);
  assign ZN = ~((A1 & A2) | (B1 & B2) | (C1 & C2));
endmodule
module AOI22_X1 (input A1, A2, B1, B2, output ZN); assign ZN = ~((A1 & A2) | (B1 & B2)); endmodule
module BUF_X1 (input A, output Z); assign Z = A; endmodule
module BUF_X16 (input A, output Z); assign Z = A; endmodule
module BUF_X2 (input A, output Z); assign Z = A; endmodule
module BUF_X3 (input A, output Z); assign Z = A; endmodule
module BUF_X32 (input A, output Z); assign Z = A; endmodule
module BUF_X4 (input A, output Z); assign Z = A; endmodule
module BUF_X8 (input A, output Z); assign Z = A; endmodule
module CLKBUF_X1 (input A, output Z); assign Z = A; endmodule
module CLKBUF_X2 (input A, output Z); assign Z = A; endmodule
module CLKBUF_X3 (input A, output Z); assign Z = A; endmodule
module CLKGATETST_X1 (input CK, E, SE, output GCK);
  reg enabled;
  always @* if (!CK) enabled = E | SE;
  assign GCK = CK & enabled;
endmodule
module DFFR_X1 (input CK, D, RN, output reg Q, output QN);
  always @(posedge CK or negedge RN) if (!RN) Q <= 0; else Q <= D;
  assign QN = ~Q;
endmodule
module DFFR_X2 (input CK, D, RN, output reg Q, output QN);
  always @(posedge CK or negedge RN) if (!RN) Q <= 0; else Q <= D;
  assign QN = ~Q;
endmodule
module DFF_X1 (input CK, D, output reg Q, output QN);
  always @(posedge CK) Q <= D;
  assign QN = ~Q;
endmodule
module FA_X1 (input A, B, CI, output CO, S);
  assign CO = (A & B) | (CI & (A | B)); assign S = A ^ B ^ CI;
endmodule
module HA_X1 (input A, B, output CO, S); assign CO = A & B; assign S = A ^ B; endmodule
module INV_X1 (input A, output ZN); assign ZN = ~A; endmodule
module INV_X16 (input A, output ZN); assign ZN = ~A; endmodule
module INV_X2 (input A, output ZN); assign ZN = ~A; endmodule
module INV_X32 (input A, output ZN); assign ZN = ~A; endmodule
module INV_X4 (input A, output ZN); assign ZN = ~A; endmodule
module INV_X8 (input A, output ZN); assign ZN = ~A; endmodule
module MUX2_X1 (input A, B, S, output Z); assign Z = S ? B : A; endmodule
module MUX2_X2 (input A, B, S, output Z); assign Z = S ? B : A; endmodule
module NAND2_X1 (input A1, A2, output ZN); assign ZN = ~(A1 & A2); endmodule
module NAND2_X2 (input A1, A2, output ZN); assign ZN = ~(A1 & A2); endmodule
module NAND2_X4 (input A1, A2, output ZN); assign ZN = ~(A1 & A2); endmodule
module NAND3_X1 (input A1, A2, A3, output ZN); assign ZN = ~(A1 & A2 & A3); endmodule
module NAND3_X2 (input A1, A2, A3, output ZN); assign ZN = ~(A1 & A2 & A3); endmodule
module NAND3_X4 (input A1, A2, A3, output ZN); assign ZN = ~(A1 & A2 & A3); endmodule
module NAND4_X1 (input A1, A2, A3, A4, output ZN); assign ZN = ~(A1 & A2 & A3 & A4); endmodule
module NAND4_X4 (input A1, A2, A3, A4, output ZN); assign ZN = ~(A1 & A2 & A3 & A4); endmodule
module NOR2_X1 (input A1, A2, output ZN); assign ZN = ~(A1 | A2); endmodule
module NOR2_X2 (input A1, A2, output ZN); assign ZN = ~(A1 | A2); endmodule
module NOR2_X4 (input A1, A2, output ZN); assign ZN = ~(A1 | A2); endmodule
module NOR3_X1 (input A1, A2, A3, output ZN); assign ZN = ~(A1 | A2 | A3); endmodule
module NOR3_X2 (input A1, A2, A3, output ZN); assign ZN = ~(A1 | A2 | A3); endmodule
module NOR4_X1 (input A1, A2, A3, A4, output ZN); assign ZN = ~(A1 | A2 | A3 | A4); endmodule
module NOR4_X2 (input A1, A2, A3, A4, output ZN); assign ZN = ~(A1 | A2 | A3 | A4); endmodule
module OAI211_X1 (input A, B, C1, C2, output ZN); assign ZN = ~(A & B & (C1 | C2)); endmodule
module OAI211_X2 (input A, B, C1, C2, output ZN); assign ZN = ~(A & B & (C1 | C2)); endmodule
module OAI21_X1 (input A, B1, B2, output ZN); assign ZN = ~(A & (B1 | B2)); endmodule
module OAI21_X2 (input A, B1, B2, output ZN); assign ZN = ~(A & (B1 | B2)); endmodule
module OAI221_X1 (input A, B1, B2, C1, C2, output ZN);
  assign ZN = ~(A & (B1 | B2) & (C1 | C2));
endmodule
module OAI222_X1 (input A1, A2, B1, B2, C1, C2, output ZN);
  assign ZN = ~((A1 | A2) & (B1 | B2) & (C1 | C2));
endmodule
module OAI22_X1 (input A1, A2, B1, B2, output ZN); assign ZN = ~((A1 | A2) & (B1 | B2)); endmodule
module OAI22_X2 (input A1, A2, B1, B2, output ZN); assign ZN = ~((A1 | A2) & (B1 | B2)); endmodule
module OAI33_X1 (input A1, A2, A3, B1, B2, B3, output ZN);
  assign ZN = ~((A1 | A2 | A3) & (B1 | B2 | B3));
endmodule
module OR2_X1 (input A1, A2, output ZN); assign ZN = A1 | A2; endmodule
module OR2_X2 (input A1, A2, output ZN); assign ZN = A1 | A2; endmodule
module OR2_X4 (input A1, A2, output ZN); assign ZN = A1 | A2; endmodule
module OR3_X1 (input A1, A2, A3, output ZN); assign ZN = A1 | A2 | A3; endmodule
module OR3_X2 (input A1, A2, A3, output ZN); assign ZN = A1 | A2 | A3; endmodule
module OR4_X1 (input A1, A2, A3, A4, output ZN); assign ZN = A1 | A2 | A3 | A4; endmodule
module OR4_X2 (input A1, A2, A3, A4, output ZN); assign ZN = A1 | A2 | A3 | A4; endmodule
module OR4_X4 (input A1, A2, A3, A4, output ZN); assign ZN = A1 | A2 | A3 | A4; endmodule
module SDFFR_X1 (input CK, D, SI, SE, RN, output reg Q, output QN);
  always @(posedge CK or negedge RN) if (!RN) Q <= 0; else Q <= SE ? SI : D;
  assign QN = ~Q;
endmodule
module SDFFR_X2 (input CK, D, SI, SE, RN, output reg Q, output QN);
  always @(posedge CK or negedge RN) if (!RN) Q <= 0; else Q <= SE ? SI : D;
  assign QN = ~Q;
endmodule
module SDFFS_X1 (input CK, D, SI, SE, SN, output reg Q, output QN);
  always @(posedge CK or negedge SN) if (!SN) Q <= 1; else Q <= SE ? SI : D;
  assign QN = ~Q;
endmodule
module SDFF_X1 (input CK, D, SI, SE, output reg Q, output QN);
  always @(posedge CK) Q <= SE ? SI : D;
  assign QN = ~Q;
endmodule
module XNOR2_X1 (input A, B, output ZN); assign ZN = ~(A ^ B); endmodule
module XNOR2_X2 (input A, B, output ZN); assign ZN = ~(A ^ B); endmodule
module XOR2_X1 (input A, B, output Z); assign Z = A ^ B; endmodule
