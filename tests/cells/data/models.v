// Models of the cells of tiny.lib and of the libraries here, for Icarus Verilog.
`timescale 1ns/1ps
module BUF(input A, output Y); assign Y=A; endmodule
module INV(input A, output Y); assign Y=~A; endmodule
module AND2(input A,B, output Y); assign Y=A&B; endmodule
module OR2(input A,B, output Y); assign Y=A|B; endmodule
module NAND2(input A,B, output Y); assign Y=~(A&B); endmodule
module NOR2(input A,B, output Y); assign Y=~(A|B); endmodule
module NAND3(input A,B,C, output Y); assign Y=~(A&B&C); endmodule
module NOR3(input A,B,C, output Y); assign Y=~(A|B|C); endmodule
module XOR2(input A,B, output Y); assign Y=A^B; endmodule
module XNOR2(input A,B, output Y); assign Y=~(A^B); endmodule
module AOI21(input A,B,C, output Y); assign Y=~(A&B|C); endmodule
module OAI21(input A,B,C, output Y); assign Y=~((A|B)&C); endmodule
module MUX2(input A,B,S, output Y); assign Y=S?B:A; endmodule
module TIE0(output Y); assign Y=0; endmodule
module TIE1(output Y); assign Y=1; endmodule
module TBUF(input A,E, output Y); assign Y=E?A:1'bz; endmodule
module DFF(input CK,D, output reg Q); always @(posedge CK) Q<= #1 D; endmodule
module DFFN(input CKN,D, output reg Q); always @(negedge CKN) Q<= #1 D; endmodule
module DFFR(input CK,D,RN, output reg Q); always @(posedge CK or negedge RN) if(!RN) Q<= #1 0; else Q<= #1 D; endmodule
module DFFS(input CK,D,SN, output reg Q); always @(posedge CK or negedge SN) if(!SN) Q<= #1 1; else Q<= #1 D; endmodule
module SDFF(input CK,D,SI,SE, output reg Q); always @(posedge CK) Q<= #1 SE?SI:D; endmodule
module SDFFR(input CK,D,SI,SE,RN, output reg Q); always @(posedge CK or negedge RN) if(!RN) Q<= #1 0; else Q<= #1 SE?SI:D; endmodule
module LATCH(input G,D, output reg Q); always @* if(G) Q<=D; endmodule
module CKGATE(input CK,E,TE, output GCK); reg l; always @* if(!CK) l<=E|TE; assign GCK=CK&l; endmodule
module FILL(); endmodule
module ICGN(input CK, EN, output GCK); reg l; always @* if (!CK) l <= !EN; assign GCK = CK & l; endmodule
module BANK2(input CK, RN, D0, D1, output Q0, Q1); DFFR a(CK, D0, RN, Q0), b(CK, D1, RN, Q1); endmodule
module SBANK2(input CK, RN, D0, D1, SI, SE, output Q0, Q1); SDFFR a(CK, D0, SI, SE, RN, Q0), b(CK, D1, Q0, SE, RN, Q1); endmodule
module BUS2(input CK, EN, input [1:0] D, output reg [1:0] Q); always @(posedge CK) if (EN) Q <= #1 D; endmodule
module TABLE2(input CK, SE, SI, D0, D1, output Q0, Q1, QN1); SDFF a(CK, D0, SI, SE, Q0), b(CK, D1, Q0, SE, Q1); assign QN1 = ~Q1; endmodule
module LATCH2(input G, D0, D1, output Q0, Q1); LATCH a(G, D0, Q0), b(G, D1, Q1); endmodule
