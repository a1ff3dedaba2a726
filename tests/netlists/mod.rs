//! Real netlists, scan insertion and tester patterns.
