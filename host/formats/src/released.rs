//! The paths that release 0.1 gave to the formats.

pub use crate::behaviours::kiss2;
pub use crate::logs::fail_log;
pub use crate::netlists::bench;
pub use crate::programs::{pat, seq};

/// Part of [`behaviours`](crate::behaviours).
pub mod datapath {
    pub use crate::behaviours::{beh, dfg, picture, rtl, verilog};
}

/// Part of [`behaviours`](crate::behaviours).
pub mod hierarchy {
    pub use crate::behaviours::{database, yosys};
}

/// Part of [`behaviours`](crate::behaviours).
pub mod x_filling {
    pub use crate::behaviours::{opb, self_test};
}
