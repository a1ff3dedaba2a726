//! Designs and tests with less than full scan.
