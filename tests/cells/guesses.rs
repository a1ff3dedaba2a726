//! A name gives no input away to the test.

use super::Bench;
use serde_json::json;

#[test]
fn a_working_input_named_like_a_test_pin_stays_the_designs_own() {
    for name in ["scan_en", "test_mode", "scan_enable_n"] {
        let bench =
            Bench::new(&Bench::of("keypad.v").scratch.read("in.v").replace("scan_en", name));
        bench.run_on(&["in.v"], "stats", &["-o", "in.bench"]);
        for (design, out) in [("in.v", "out.v"), ("in.bench", "out.bench")] {
            let run = bench.run_on(&[design], "scan-insert; equiv", &["-o", out]);
            let enable = if name == "scan_en" { "scan_en_2" } else { "scan_en" };
            assert_eq!(run.metric(0, "new_ports"), &json!([enable, "scan_in0", "scan_out0"]));
            assert_eq!(run.metric(1, "tied"), &json!([format!("{enable}=0")]));
            assert_eq!(run.metric(0, "held"), &json!([format!("{enable}=0")]));
            let again = bench.run_on(&[out], "check", &[]);
            assert_eq!(again.metric(0, "held"), &json!([format!("{enable}=0")]), "{name} {out}");
        }
    }
}

#[test]
fn the_verdict_says_what_the_users_ties_leave_out() {
    let bench = Bench::of("keypad.v");
    for pipeline in ["scan-insert enable=scan_en; equiv", "scan-insert; equiv tie=scan_en=0"] {
        let run = bench.run(pipeline);
        assert_eq!(run.metric(1, "except_when"), &json!(["scan_en=1"]));
        assert!(run.said.contains("leaves out a working mode"), "{}", run.said);
    }
    bench.run("scan-insert enable=scan_en");
    let run = bench.run_on(&["out.v", "in.v"], "equiv require=false", &[]);
    assert!(run.metric(0, "problem").as_str().unwrap().contains("`tie=scan_en=0`"));
}

#[test]
fn scan_cells_that_are_working_multiplexers_stay_so() {
    let bench = Bench::of("piso.v");
    let run = bench.run("check strict; scan-insert; equiv");
    assert_eq!(run.metric(0, "scan_enables"), &json!([]));
    assert_eq!([run.metric(1, "scan_cells"), run.metric(1, "multiplexers")], [3, 2]);
    assert_eq!(run.metric(2, "tied"), &json!(["scan_en=0"]));
    assert!(bench.scratch.read("out.v").contains(".SI(w1)"));
}

#[test]
fn a_shift_register_of_scan_cells_keeps_its_own_enable() {
    let run = Bench::new(
        "module top(input clk, shift, mosi, a, output miso, y);
          SDFF r0 (.CK(clk), .D(a), .SI(mosi), .SE(shift), .Q(n));
          SDFF r1 (.CK(clk), .D(a), .SI(n), .SE(shift), .Q(miso));
          SDFF tied (.CK(clk), .D(1'b0), .SI(n), .SE(1'b1), .Q(y));
        endmodule",
    )
    .run("scan-insert; equiv");
    assert_eq!(
        (run.metric(0, "scan_cells"), run.metric(1, "tied")),
        (&json!(3), &json!(["scan_en=0"]))
    );
}

#[test]
fn a_test_mode_pin_is_shared_only_when_named() {
    let bench = Bench::new(
        "module top(input clk, test_mode, a, output y, z);
          DFF divider (.CK(clk), .D(a), .Q(slow));
          DFF r (.CK(slow), .D(a), .Q(y));
          XOR2 x (.A(a), .B(test_mode), .Y(z));
        endmodule",
    );
    let run = bench.run("scan-insert; equiv");
    assert_eq!(run.metric(1, "tied"), &json!(["scan_en=0", "test_mode_2=0"]));
    assert!(run.said.contains("`test-mode=test_mode` shares it"), "{}", run.said);
    let again = bench.run_on(&["out.v"], "check strict", &[]);
    assert_eq!(again.metric(0, "guessed"), &json!(["test_mode_2"]));
    assert!(again.said.contains("guessed from their names"), "{}", again.said);
    let shared = bench.run("scan-insert test-mode=test_mode; equiv");
    assert_eq!(shared.metric(0, "new_ports"), &json!(["scan_en", "scan_in0", "scan_out0"]));
    assert_eq!(shared.metric(1, "except_when"), &json!(["test_mode=1"]));
}

#[test]
fn a_clock_that_a_test_like_pin_stops_is_still_gated_in_plain_gates() {
    let design = |data: &str, clock: &str| {
        format!(
            "module top(input clk, test_mode, a, output y); INV i (.A(test_mode), .Y(run));
          AND2 g (.A(clk), .B(run), .Y(gated)); MUX2 m (.A(a), .B(y), .S(test_mode), .Y(kept));
          DFF r (.CK({clock}), .D({data}), .Q(y)); endmodule"
        )
    };
    let bench = Bench::new(&design("a", "gated"));
    bench.scratch.write("enabled.v", design("kept", "clk"));
    bench.run_on(&["in.v"], "stats", &["-o", "in.bench"]);
    assert_eq!(
        bench.run_on(&["in.bench", "enabled.v"], "equiv", &[]).metric(0, "tied"),
        &json!([])
    );
}
