//! Behaviours, data-flow graphs and RTL.
