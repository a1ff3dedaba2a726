//! Diagnosis from fail logs, and what sharpens it.
