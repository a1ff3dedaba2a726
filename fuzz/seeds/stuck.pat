# Kensa patterns, version: 1
# design: scanned
# launch: none
# stimulus: clk rst_n a scan_en scan_in p_reg q_reg
# response: y scan_out p_reg q_reg
1110011 0110
1100110 1001
1110000 0010
