//! Fuzzes the reader of `.v` files.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| _ = kensa_fuzz::exercise("v", bytes));
