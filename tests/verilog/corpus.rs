//! Manufactured netlists come back as they were. `cargo xtask bench netlists` tries them all.

#[path = "../../xtask/src/bench/netlists/same.rs"]
mod same;

use crate::support::{Scratch, corpus};

#[test]
#[ignore = "needs the corpus and Yosys"]
fn yosys_finds_the_same_instances_on_the_same_nets() {
    let (scratch, kensa, root) = (Scratch::new(), env!("CARGO_BIN_EXE_kensa"), corpus(""));
    for name in [
        "tinytapeout/gregdavill_serv_top",
        "layout/mbist_top1/mbist_top1",
        "chips/housekeeping_sky130hd",
    ] {
        let design = corpus(&format!("{name}.v.gz"));
        let sizes = same::check(kensa.as_ref(), root.as_ref(), &scratch.path(""), design.as_ref());
        assert!(sizes.as_ref().is_ok_and(|[instances, _]| *instances > 1000), "{name}: {sizes:?}");
    }
}
