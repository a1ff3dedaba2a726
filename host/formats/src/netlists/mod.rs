//! Verilog, Liberty, BLIF, AIGER and STIL.
