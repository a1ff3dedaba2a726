//! Fuzzes the reader of `.kiss2` files.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| _ = kensa_fuzz::exercise("kiss2", bytes));
