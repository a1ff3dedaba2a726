//! Testability, switching and fault classes, against figures that are worked out another way.

use super::{Lab, UART};
use kensa_model::Rng;
use serde_json::{Value, json};

#[test]
fn the_measures_of_a_tree_are_those_of_the_textbook() {
    let lab = Lab::new();
    let gates = "both = AND(a, b)\nodd = XOR(both, c)\ny = NOR(odd, d)\n";
    lab.0
        .write("tree.bench", format!("INPUT(a)\nINPUT(b)\nINPUT(c)\nINPUT(d)\nOUTPUT(y)\n{gates}"));
    let run = lab.run(&["tree.bench"], "measure; constrain hold=d=1; measure");
    let row = |pass, net: &str| run.rows(pass, "nets").iter().find(|row| row[0] == net).unwrap();
    assert_eq!(*row(0, "a"), json!(["a", 1, 1, 6, 0.5, 0.25]));
    assert_eq!(*row(0, "both"), json!(["both", 2, 3, 4, 0.25, 0.5]));
    assert_eq!(*row(0, "odd"), json!(["odd", 4, 4, 2, 0.5, 0.5]));
    assert_eq!(*row(0, "y"), json!(["y", 2, 6, 0, 0.25, 1.0]));
    assert_eq!(*row(2, "odd"), json!(["odd", 4, 4, u32::MAX, 0.5, 0.0]));
}

#[test]
fn each_fault_has_the_class_that_the_list_of_faults_gives_it() {
    let lab = Lab::new();
    let run = lab
        .run(&[UART, &["-o", "faults=f.csv"]].concat(), "scan-insert; fault-sim random=8; measure");
    let spell = |row: &Value| {
        let [fault, class, reason] = [0, 1, 2].map(|at| row[at].as_str().unwrap());
        format!("{fault},{},{reason}", class.to_uppercase())
    };
    let mut told = Vec::from_iter(run.rows(2, "faults").iter().map(spell));
    let mut listed =
        Vec::from_iter(lab.0.read("f.csv").lines().skip(1).map(|line| line.replace('"', "")));
    [&mut told, &mut listed].into_iter().for_each(|lines| lines.sort());
    assert!(["DS", "DI", "ND"].iter().all(|class| told.iter().any(|line| line.contains(class))));
    assert_eq!(told, listed);
}

#[test]
fn data_wires_are_no_clocks_resets_or_scan_paths() {
    let run = Lab::new().run(UART, "measure; scan-insert; measure");
    let has = |pass, net: &str| run.metric(pass, "wires").as_array().unwrap().contains(&net.into());
    assert!(has(0, "timer/count[1]") && has(2, "tick") && has(2, "send"));
    let barred = ["clk", "rst_n", "scan_en", "scan_in0", "timer/count[1]", "timer/_17_/Y"];
    assert!(barred.iter().all(|net| !has(2, net)));
}

const CELLS: usize = 7;

/// The changes in a chain while `bits` enter it, or else leave it, one shift at a time.
fn shifted(bits: &[bool], is_load: bool) -> usize {
    let mut chain = if is_load { vec![bits[CELLS - 1]; CELLS] } else { bits.to_vec() };
    let each = bits.iter().rev().map(|&bit| {
        let next = [&[if is_load { bit } else { bits[0] }], &chain[..CELLS - 1]].concat();
        differences(&std::mem::replace(&mut chain, next), &chain)
    });
    each.sum()
}

fn differences(first: &[bool], second: &[bool]) -> usize {
    first.iter().zip(second).filter(|(a, b)| a != b).count()
}

/// Each cell takes the XOR of the input and of the cell after it.
fn next_state(input: bool, state: &[bool]) -> Vec<bool> {
    (0..CELLS).map(|at| input ^ state[(at + 1) % CELLS]).collect()
}

#[test]
fn switching_is_what_playing_each_pattern_counts() {
    let (lab, mut rng) = (Lab::new(), Rng::new(1));
    let cells =
        (0..CELLS).map(|at| format!("q{at} = DFF(d{at})\nd{at} = XOR(a, q{})\n", (at + 1) % CELLS));
    lab.0.write("ring.bench", format!("INPUT(a)\nOUTPUT(q0)\n{}", String::from_iter(cells)));
    let wires = |input: bool, state: &[bool]| [&[input], state, &next_state(input, state)].concat();
    for (launch, more) in
        [("", 0), ("model=transition launch=capture", 1), ("model=transition launch=shift", 2)]
    {
        let seed = rng.below(1000).to_string();
        let pipeline = format!("fault-sim random=70 {launch}; measure");
        let run = lab.run(&["ring.bench", "-o", "ring.pat", "--seed", &seed], &pipeline);
        let text = lab.0.read("ring.pat");
        let rows = text.lines().filter(|line| line.starts_with(['0', '1']));
        let expected = rows.map(|line| {
            let bits =
                Vec::from_iter(line.split(' ').next().unwrap().bytes().map(|bit| bit == b'1'));
            assert_eq!(bits.len(), 1 + CELLS + more);
            let (input, loaded) = (bits[0], &bits[1..=CELLS]);
            let (last_input, last) = match more {
                0 => (input, loaded.to_vec()),
                1 => (bits[CELLS + 1], next_state(input, loaded)),
                _ => (bits[CELLS + 1], [&bits[CELLS + 2..], &loaded[..CELLS - 1]].concat()),
            };
            let captured = next_state(last_input, &last);
            json!([
                shifted(loaded, true),
                shifted(&captured, false),
                differences(&wires(input, loaded), &wires(last_input, &last)),
                differences(&wires(last_input, &last), &wires(last_input, &captured)),
                differences(&last, &captured)
            ])
        });
        assert_eq!(Vec::from_iter(expected), run.rows(1, "switching"), "{launch}");
        assert_eq!(run.rows(1, "switching").len(), 70);
    }
}
