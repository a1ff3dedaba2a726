//! Behaviour and binding to RTL, and RTL to gates.
