//! Filling for field test, and the self-test hardware.

use super::{DESIGNS, correlation, narrow, number, run};
use crate::support::count;

#[test]
fn measured_filling_closes_half_of_the_gap_and_the_estimate_follows_the_truth() {
    let (mut points, mut gaps) = (Vec::new(), 0);
    for design in DESIGNS {
        let reports = run(
            &narrow(design),
            "x-fill goal=field-test method=measured trials=10 n=2; field-test n=2",
            &[],
        );
        let (filled, tested) = (&reports[0], &reports[1]);
        if number(filled, "optimistic") > number(filled, "before") {
            assert!((50.0..=100.0).contains(&number(filled, "gap_closed")), "{design}");
            gaps += 1;
        }
        assert_eq!(number(filled, "after"), number(tested, "estimate"));
        assert!(
            (number(filled, "gate_after")
                - 100.0 * number(tested, "reached_misr") / number(tested, "faults"))
            .abs()
                < 0.002
        );
        points.push((number(filled, "after"), number(filled, "gate_after")));
    }
    assert!(gaps >= 6 && correlation(&points) > 0.8, "{gaps}: {points:?}");
}

#[test]
fn a_short_misr_aliases_about_one_fault_in_sixteen() {
    let scratch = narrow("diffeq");
    let [short, long] =
        [4, 32].map(|bits| run(&scratch, &format!("field-test n=16 misr={bits}"), &[]).remove(0));
    let reached = count(&short, "reached_misr");
    assert_eq!(count(&short, "detected") + count(&short, "aliased"), reached);
    assert!(
        (reached / 32..reached / 8).contains(&count(&short, "aliased")),
        "{}",
        short["metrics"]
    );
    assert!(count(&long, "aliased") < reached / 200, "{}", long["metrics"]);
}

/// Runs the self-test under `fault`, and then the thermostat once in normal mode.
fn bench(fault: &str) -> String {
    format!(
        "module bench;
  reg clock = 0, reset = 1, test = 1;
  wire done, fail, ready;
  wire [7:0] drive, sum;
  wire [31:0] signature;
  d dut(.clock(clock), .reset(reset), .test(test), .test_done(done), .test_fail(fail),
    .test_signature(signature), .ready(ready), .drive(drive), .sum(sum),
    .wanted(8'd20), .sensed(8'd17), .integral(8'd5), .gain(8'd4), .limit(8'd12));
  always #5 clock = !clock;
  initial begin
    {fault}
    #12 reset = 0;
    wait (done) #33 $display(\"%h %b\", signature, fail);
    @(negedge clock) {{reset, test}} = 2'b10;
    #10 reset = 0;
    #10 while (!ready) #10;
    $display(\"%0d %0d\", drive, sum);
    $finish;
  end
  initial #100000 $finish;
endmodule
"
    )
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn icarus_gives_the_same_signature_and_the_design_still_works() {
    let scratch = narrow("x-filling/thermostat");
    // The longer test needs several words of status memory.
    for pipeline in ["field-test n=1", "x-fill goal=field-test; field-test k=2 n=8"] {
        let report = run(&scratch, pipeline, &["-o", "self-test=t.v"]).pop().unwrap();
        let simulate = |fault| {
            scratch.write("bench.v", bench(fault));
            scratch.tool("iverilog", &["-o", "bench", "bench.v", "t.v"]);
            scratch.tool("vvp", &["bench"])
        };
        let expected = format!("{} 0\n10 8\n", report["metrics"]["signature"].as_str().unwrap());
        let printed = simulate("");
        assert!(printed.starts_with(&expected), "{printed} against {expected}");
        assert!(simulate("force dut.add1 = 0;").lines().next().unwrap().ends_with(" 1"));
    }
}
