//! The propagation rules on a datapath small enough to follow, and the papers' arithmetic.

use super::*;
use crate::Logic;
use crate::datapath::{Kind, Operator, Rtl};

/// `R` takes `a` or `R + b`. A control word is the select, then the load line.
fn accumulator() -> Rtl {
    let mut rtl = Rtl::new("accumulator");
    let [a, b] = ["a", "b"].map(|name| rtl.add(name, Kind::Input, 4, &[]));
    let [select, load] = ["select", "load"].map(|name| rtl.add(name, Kind::Control, 1, &[]));
    let register = rtl.add("R", Kind::Register { scanned: false, reset: Some(0) }, 4, &[]);
    let sum = rtl.add("add", Kind::Unit(Operator::Add), 4, &[register, b]);
    let mux = rtl.add("mux", Kind::Mux, 4, &[a, sum, select]);
    rtl[register].inputs = vec![mux, load];
    rtl.add("y", Kind::Output, 4, &[register]);
    rtl
}

fn steer(datapath: &Datapath<'_>, word: &str) -> Steering {
    datapath.steer(&Vec::from_iter(word.chars().filter_map(Logic::from_char)))
}

#[test]
fn under_scan_a_register_sees_its_way_and_the_lines_that_would_change_it() {
    let rtl = accumulator();
    let datapath = Datapath::new(&rtl).unwrap();
    let seen = |word, outlook| {
        let symbols = datapath.scan(&steer(&datapath, word), outlook);
        let parts = datapath.ids().filter(|&part| symbols.points(part).any(|point| point == 0));
        Vec::from_iter(parts.map(|part| datapath.name(part))).join(" ")
    };
    assert_eq!(seen("01", Outlook::Pessimistic), "a:out select:sa1 load:sa0 R:in0 mux:in0 mux:out");
    assert_eq!(seen("10", Outlook::Pessimistic), "load:sa1 R:out");
    assert_eq!(seen("X1", Outlook::Pessimistic), "load:sa0 R:in0 mux:out");
    assert_eq!(seen("XX", Outlook::Optimistic).split(' ').count(), datapath.parts.len() - 1);
}

#[test]
fn without_scan_a_unit_is_tested_once_it_is_fed_and_while_it_will_be_read() {
    let rtl = accumulator();
    let datapath = Datapath::new(&rtl).unwrap();
    let adder = datapath.output(rtl.units().next().unwrap()).unwrap();
    let cycles = |words: &str, outlook| {
        let words: Vec<Steering> = words.split(' ').map(|word| steer(&datapath, word)).collect();
        datapath.run(&Vec::from_iter(&words), outlook).cycles(adder)
    };
    assert_eq!(cycles("11 11 11", Outlook::Pessimistic), 0);
    assert_eq!(cycles("01 11 11 11", Outlook::Pessimistic), 2);
    assert_eq!(cycles("01 X1 11 00", Outlook::Pessimistic), 1);
    assert_eq!(cycles("01 X1 11 00", Outlook::Optimistic), 2);
}

#[test]
fn the_groups_of_otsuka_and_others_leave_95_and_59_of_190_pairs() {
    let left = |sizes: [usize; 4]| {
        undistinguished(&Vec::from_iter(
            (0..).zip(sizes).flat_map(|(label, size)| vec![label; size]),
        ))
    };
    assert_eq!((left([3, 14, 1, 2]), left([7, 9, 2, 2]), pairs_of(20)), (95, 59, 190));
}

#[test]
fn a_pair_has_the_first_type_that_applies() {
    assert_eq!(PairType::of([(1, 0), (1, 1), (1, 3)]), PairType::DifferentPoints);
    assert_eq!(PairType::of([(0, 2), (1, 1)]), PairType::OneTested);
    assert_eq!(PairType::of([(0, 0), (2, 2)]), PairType::SamePoints);
    assert_eq!(PairType::of([(0, 0)]), PairType::Untested);
}
