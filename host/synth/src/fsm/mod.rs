//! State machines to gates.
