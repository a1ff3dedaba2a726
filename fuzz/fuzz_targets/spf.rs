//! Fuzzes the reader of `.spf` files.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| _ = kensa_fuzz::exercise("spf", bytes));
