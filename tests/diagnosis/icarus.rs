//! Fail logs from Icarus Verilog, shifting real scan chains through a netlist with a defect edited in.

use super::*;
use crate::support::repo;

/// The `FAIL` lines of a log, sorted and without their values.
fn failures(log: &str) -> Vec<&str> {
    let lines = log.lines().filter(|line| line.starts_with("FAIL "));
    let mut failures: Vec<&str> = lines.filter_map(|line| line.split(" expected").next()).collect();
    failures.sort_unstable();
    failures
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn a_simulated_chip_fails_as_inject_says_and_its_defect_is_found() {
    let scratch = Scratch::new();
    run(&scratch, &[repo("circuits/mac8.bench")], "scan-insert chains=2", &["-o", "scan.v"]);
    run(&scratch, &["scan.v"], "atpg effort=fast", &["-o", "t.pat", "--testbench", "tb.v"]);
    // Each defect: the nets cut from their drivers, what drives them instead, and its name.
    let defects: [(&[&str], &str, &str); 3] = [
        (&["m2_2_c"], "1'b0", "fault=m2_2_c:sa0"),
        (&["m5_5_c", "pp2_2"], "1'b1", "fault=m5_5_c:sa1,pp2_2:sa1"),
        (&["pp2_2", "pp5_5"], "cut_pp2_2 | cut_pp5_5", "bridge=pp2_2,pp5_5:or"),
    ];
    for (nets, value, defect) in defects {
        let mut verilog = scratch.read("scan.v");
        for net in nets {
            let driver = verilog.find(&format!("({net}, ")).unwrap();
            verilog.insert_str(driver + 1, "cut_");
        }
        let assigns: String = nets.iter().map(|net| format!("assign {net} = {value};\n")).collect();
        let end = verilog.find("(cut_").unwrap();
        verilog.insert_str(end + verilog[end..].find("endmodule").unwrap(), &assigns);
        scratch.write("bad.v", verilog);
        scratch.tool("iverilog", &["-o", "sim", "tb.v", "bad.v"]);
        scratch.write("chip.log", scratch.tool("vvp", &["-n", "sim"]));

        run(&scratch, &["scan.v", "t.pat"], &format!("inject {defect}"), &["-o", "x.log"]);
        assert_eq!(
            failures(&scratch.read("chip.log")),
            failures(&scratch.read("x.log")),
            "{defect}"
        );
        let pass =
            run(&scratch, &["scan.v", "t.pat", "chip.log"], "diagnose suspects=5", &[]).remove(0);
        assert_eq!(pass["metrics"]["complete"], true);
        let found = if nets.len() == 1 { &pass["metrics"]["top_class"] } else { &pass["tables"] }
            .to_string();
        assert!(nets.iter().any(|net| found.contains(&format!("\"{net}:sa"))), "{defect}: {found}");
    }
}
