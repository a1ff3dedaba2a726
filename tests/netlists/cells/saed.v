// The logic of the SAED cells that the public netlists use, as their names describe it.

module AND2X1 (input IN1, IN2, output Q); assign Q = IN1 & IN2; endmodule
module AND2X1_RVT (input A1, A2, output Y); assign Y = A1 & A2; endmodule
module AND2X2_RVT (input A1, A2, output Y); assign Y = A1 & A2; endmodule
module AND2X4_RVT (input A1, A2, output Y); assign Y = A1 & A2; endmodule
module AND3X1_RVT (input A1, A2, A3, output Y); assign Y = A1 & A2 & A3; endmodule
module AND3X2_RVT (input A1, A2, A3, output Y); assign Y = A1 & A2 & A3; endmodule
module AND3X4_RVT (input A1, A2, A3, output Y); assign Y = A1 & A2 & A3; endmodule
module AND4X1_RVT (input A1, A2, A3, A4, output Y); assign Y = A1 & A2 & A3 & A4; endmodule
module AND4X2_RVT (input A1, A2, A3, A4, output Y); assign Y = A1 & A2 & A3 & A4; endmodule
module AND4X4_RVT (input A1, A2, A3, A4, output Y); assign Y = A1 & A2 & A3 & A4; endmodule
module AO21X1_RVT (input A1, A2, A3, output Y); assign Y = (A1 & A2) | A3; endmodule
module AO21X2_RVT (input A1, A2, A3, output Y); assign Y = (A1 & A2) | A3; endmodule
module AO22X1_RVT (input A1, A2, A3, A4, output Y); assign Y = (A1 & A2) | (A3 & A4); endmodule
module AO22X2_RVT (input A1, A2, A3, A4, output Y); assign Y = (A1 & A2) | (A3 & A4); endmodule
module AOI21X1_RVT (input A1, A2, A3, output Y); assign Y = ~((A1 & A2) | A3); endmodule
module AOI21X2_RVT (input A1, A2, A3, output Y); assign Y = ~((A1 & A2) | A3); endmodule
module AOI22X1_RVT (input A1, A2, A3, A4, output Y); assign Y = ~((A1 & A2) | (A3 & A4)); endmodule
module AOI22X2_RVT (input A1, A2, A3, A4, output Y); assign Y = ~((A1 & A2) | (A3 & A4)); endmodule
module DELLN1X2_RVT (input A, output Y); assign Y = A; endmodule
module DELLN2X2_RVT (input A, output Y); assign Y = A; endmodule
module IBUFFX2_RVT (input A, output Y); assign Y = ~A; endmodule
module IBUFFX32_RVT (input A, output Y); assign Y = ~A; endmodule
module IBUFFX4_RVT (input A, output Y); assign Y = ~A; endmodule
module IBUFFX8_RVT (input A, output Y); assign Y = ~A; endmodule
module INVX0 (input INP, output ZN); assign ZN = ~INP; endmodule
module INVX0_RVT (input A, output Y); assign Y = ~A; endmodule
module INVX16_RVT (input A, output Y); assign Y = ~A; endmodule
module INVX1_RVT (input A, output Y); assign Y = ~A; endmodule
module INVX2_RVT (input A, output Y); assign Y = ~A; endmodule
module INVX32_RVT (input A, output Y); assign Y = ~A; endmodule
module INVX4_RVT (input A, output Y); assign Y = ~A; endmodule
module INVX8_RVT (input A, output Y); assign Y = ~A; endmodule
module MUX21X1_RVT (input A1, A2, S0, output Y); assign Y = S0 ? A2 : A1; endmodule
module MUX21X2_RVT (input A1, A2, S0, output Y); assign Y = S0 ? A2 : A1; endmodule
module NAND2X0 (input IN1, IN2, output QN); assign QN = ~(IN1 & IN2); endmodule
module NAND2X0_RVT (input A1, A2, output Y); assign Y = ~(A1 & A2); endmodule
module NAND2X1 (input IN1, IN2, output QN); assign QN = ~(IN1 & IN2); endmodule
module NAND2X1_RVT (input A1, A2, output Y); assign Y = ~(A1 & A2); endmodule
module NAND2X2_RVT (input A1, A2, output Y); assign Y = ~(A1 & A2); endmodule
module NAND2X4_RVT (input A1, A2, output Y); assign Y = ~(A1 & A2); endmodule
module NAND3X0_RVT (input A1, A2, A3, output Y); assign Y = ~(A1 & A2 & A3); endmodule
module NAND3X1_RVT (input A1, A2, A3, output Y); assign Y = ~(A1 & A2 & A3); endmodule
module NAND3X2_RVT (input A1, A2, A3, output Y); assign Y = ~(A1 & A2 & A3); endmodule
module NAND3X4_RVT (input A1, A2, A3, output Y); assign Y = ~(A1 & A2 & A3); endmodule
module NAND4X0_RVT (input A1, A2, A3, A4, output Y); assign Y = ~(A1 & A2 & A3 & A4); endmodule
module NAND4X1_RVT (input A1, A2, A3, A4, output Y); assign Y = ~(A1 & A2 & A3 & A4); endmodule
module NBUFFX16_RVT (input A, output Y); assign Y = A; endmodule
module NBUFFX2_RVT (input A, output Y); assign Y = A; endmodule
module NBUFFX32_RVT (input A, output Y); assign Y = A; endmodule
module NBUFFX4_RVT (input A, output Y); assign Y = A; endmodule
module NBUFFX8_RVT (input A, output Y); assign Y = A; endmodule
module NOR2X0 (input IN1, IN2, output QN); assign QN = ~(IN1 | IN2); endmodule
module NOR2X0_RVT (input A1, A2, output Y); assign Y = ~(A1 | A2); endmodule
module NOR2X1_RVT (input A1, A2, output Y); assign Y = ~(A1 | A2); endmodule
module NOR2X2_RVT (input A1, A2, output Y); assign Y = ~(A1 | A2); endmodule
module NOR2X4_RVT (input A1, A2, output Y); assign Y = ~(A1 | A2); endmodule
module NOR3X0_RVT (input A1, A2, A3, output Y); assign Y = ~(A1 | A2 | A3); endmodule
module NOR3X1_RVT (input A1, A2, A3, output Y); assign Y = ~(A1 | A2 | A3); endmodule
module NOR3X2_RVT (input A1, A2, A3, output Y); assign Y = ~(A1 | A2 | A3); endmodule
module NOR4X1_RVT (input A1, A2, A3, A4, output Y); assign Y = ~(A1 | A2 | A3 | A4); endmodule
module OA21X1_RVT (input A1, A2, A3, output Y); assign Y = (A1 | A2) & A3; endmodule
module OA21X2_RVT (input A1, A2, A3, output Y); assign Y = (A1 | A2) & A3; endmodule
module OA22X1_RVT (input A1, A2, A3, A4, output Y); assign Y = (A1 | A2) & (A3 | A4); endmodule
module OA22X2_RVT (input A1, A2, A3, A4, output Y); assign Y = (A1 | A2) & (A3 | A4); endmodule
module OAI21X1_RVT (input A1, A2, A3, output Y); assign Y = ~((A1 | A2) & A3); endmodule
module OAI21X2_RVT (input A1, A2, A3, output Y); assign Y = ~((A1 | A2) & A3); endmodule
module OAI22X1_RVT (input A1, A2, A3, A4, output Y); assign Y = ~((A1 | A2) & (A3 | A4)); endmodule
module OR2X1 (input IN1, IN2, output Q); assign Q = IN1 | IN2; endmodule
module OR2X1_RVT (input A1, A2, output Y); assign Y = A1 | A2; endmodule
module OR2X2_RVT (input A1, A2, output Y); assign Y = A1 | A2; endmodule
module OR2X4_RVT (input A1, A2, output Y); assign Y = A1 | A2; endmodule
module OR3X1_RVT (input A1, A2, A3, output Y); assign Y = A1 | A2 | A3; endmodule
module OR3X2_RVT (input A1, A2, A3, output Y); assign Y = A1 | A2 | A3; endmodule
module OR3X4_RVT (input A1, A2, A3, output Y); assign Y = A1 | A2 | A3; endmodule
module OR4X1_RVT (input A1, A2, A3, A4, output Y); assign Y = A1 | A2 | A3 | A4; endmodule
module OR4X2_RVT (input A1, A2, A3, A4, output Y); assign Y = A1 | A2 | A3 | A4; endmodule
module SDFFARX1 (input CLK, D, SI, SE, RSTB, output reg Q, output QN);
  always @(posedge CLK or negedge RSTB) if (!RSTB) Q <= 0; else Q <= SE ? SI : D;
  assign QN = ~Q;
endmodule
module SDFFARX1_RVT (input CLK, D, SI, SE, RSTB, output reg Q, output QN);
  always @(posedge CLK or negedge RSTB) if (!RSTB) Q <= 0; else Q <= SE ? SI : D;
  assign QN = ~Q;
endmodule
module SDFFARX2_RVT (input CLK, D, SI, SE, RSTB, output reg Q, output QN);
  always @(posedge CLK or negedge RSTB) if (!RSTB) Q <= 0; else Q <= SE ? SI : D;
  assign QN = ~Q;
endmodule
module TIEH_RVT (output Y); assign Y = 1'b1; endmodule
module XNOR2X1_RVT (input A1, A2, output Y); assign Y = ~(A1 ^ A2); endmodule
module XNOR2X2_RVT (input A1, A2, output Y); assign Y = ~(A1 ^ A2); endmodule
module XNOR3X1_RVT (input A1, A2, A3, output Y); assign Y = ~(A1 ^ A2 ^ A3); endmodule
module XNOR3X2_RVT (input A1, A2, A3, output Y); assign Y = ~(A1 ^ A2 ^ A3); endmodule
module XOR2X1_RVT (input A1, A2, output Y); assign Y = A1 ^ A2; endmodule
module XOR2X2_RVT (input A1, A2, output Y); assign Y = A1 ^ A2; endmodule
module XOR3X2_RVT (input A1, A2, A3, output Y); assign Y = A1 ^ A2 ^ A3; endmodule
