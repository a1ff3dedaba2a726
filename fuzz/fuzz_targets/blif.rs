//! Fuzzes the reader of `.blif` files.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| _ = kensa_fuzz::exercise("blif", bytes));
