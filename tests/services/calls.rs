//! One plugin running another's passes.

use super::Lab;

const ADDER: &[&str] = &["adder.bench"];

#[test]
fn a_plugin_runs_another_as_the_user_would() {
    let lab = Lab::new();
    let direct = lab.run(&["adder.bench", "-o", "direct.bench"], "atpg; z-dfd budget=2");
    let called =
        lab.run(&["adder.bench", "-o", "called.bench"], "call passes='atpg; z-dfd budget=2'");
    assert_eq!(direct.passes[1]["metrics"], called.passes[0]["metrics"]);
    assert_eq!(lab.0.read("direct.bench"), lab.0.read("called.bench"));
    lab.refuses(ADDER, "call passes=z-dfd", "z-dfd (plugin `diagnosability`): needs patterns");
    lab.refuses(ADDER, "call passes=services", "it made `memo`, which is not in its `makes`");
    lab.refuses(ADDER, "call passes=call", "it is running already");
}

#[test]
fn the_called_pass_gets_what_is_left_of_the_callers_limits() {
    let lab = Lab::new();
    let limited = |flag, value| ["adder.bench", flag, value];
    let pipeline = "call keep=40 passes='misbehave how=memory'";
    lab.refuses(&limited("--plugin-memory", "64"), pipeline, "the memory limit of 22 MiB");
    let pipeline = "call notes=7 passes='misbehave how=flood'";
    let said = lab.refuses(&limited("--plugin-log", "10"), pipeline, "the limit of 3 messages");
    assert_eq!(said.matches("note: ").count(), 10);
    let pipeline = "call passes='misbehave how=talk; misbehave how=talk; misbehave how=talk'";
    lab.refuses(&limited("--plugin-log", "8"), pipeline, "the limit of 3 messages");
    let pipeline = "call passes='misbehave how=loop'";
    lab.refuses(
        &limited("--plugin-time", "0.5"),
        pipeline,
        "call (plugin `rogue`): it ran past the time limit of 0.5 s",
    );
}
