//! Services for telling faults and defects apart.
