module scanned (input clk, rst_n, a, scan_en, scan_in, output y, scan_out);
  SDFFR p_reg (.CK(clk), .RN(rst_n), .D(a), .SI(scan_in), .SE(scan_en), .Q(p));
  INV flip (.A(p), .Y(p_n));
  SDFF q_reg (.CK(clk), .D(y), .SI(p_n), .SE(scan_en), .Q(scan_out));
  XOR2 mix (.A(p), .B(scan_out), .Y(y));
endmodule
