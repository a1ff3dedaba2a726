//! Every form of a log, and each way in which one can be wrong.

use super::*;

const BENCH: &str =
    "INPUT(a)\nOUTPUT(y)\nOUTPUT(22)\np = DFF(y)\nq = DFF(22)\ny = AND(a, q)\n22 = NOT(p)\n";

fn netlist() -> Netlist {
    crate::netlists::bench::read(&Source::new("d.bench", BENCH).unwrap(), &mut Vec::new()).unwrap()
}

fn parse(text: &str) -> Result<FailLog, String> {
    read(&Source::new("x.log", text).unwrap(), &netlist(), 12, &mut Vec::new())
        .map_err(|it| it.to_string())
}

fn sample(complete: bool) -> FailLog {
    let failures = [(0, 1), (3, 0), (11, 3)].map(|(pattern, column)| Mismatch { pattern, column });
    FailLog::new(failures.into(), complete)
}

#[test]
fn every_form_reads_alike() {
    let forms = [
        "VCD info: 3 open\n7 x\nFAIL pattern=0 pin=22 expected=1 got=0\n# FAIL pattern=1 pin=y\n\
         [40ns] fail: Pattern=3 pin=\\y\n\u{1b}[1;31mFAIL\u{1b}[0m pattern=11 chain=0 cell=1\n",
        "# run\n# FAIL pattern=0 pin=22\n# FAIL pattern=3 pin=y\n# FAIL pattern=11 pin=q\n",
        "0 22\n\n3\ty # first\n11 0 1\n3 y\n",
        "11,0,1\r\n0, 22,\r\n3,y,\r\n,,\r\n",
        "Lot 7;;;\nPin Name;Pattern;Chain;Cell;Got\n22;0;;;1\ny;3.0;;;0\n;11;0;1;1\n",
        "\"pattern\",\"pin\"\n\"0\",\"22\"\n\"3\",\"y\"\n\"11\",\"q\"\n",
        "pattern pin expected\n0 22 1\n3 y 0\n11 q 1\n",
    ];
    for form in forms {
        assert_eq!(parse(form), Ok(sample(false)), "{form}");
        assert!(recognise(form) || form.starts_with("Lot"), "{form}");
    }
    assert!(!recognise(BENCH));
}

#[test]
fn a_log_is_complete_only_while_its_summary_counts_its_lines() {
    for log in [sample(true), sample(false), FailLog::new(Vec::new(), true)] {
        assert_eq!(parse(&String::from_utf8(write(&log, &netlist())).unwrap()), Ok(log));
    }
    let complete = |text: &str| parse(text).unwrap().complete;
    assert!(complete("FAIL pattern=1 pin=y\n# FAILED: 1 mismatches in 12 patterns\n"));
    assert!(!complete("FAIL pattern=1 pin=y\n# FAILED: 2 mismatches in 12 patterns\n"));
}

#[test]
fn outputs_with_one_name_are_written_apart() {
    let mut netlist = netlist();
    netlist.add_output("y", netlist.outputs[0].net);
    let log = FailLog::new(vec![Mismatch { pattern: 0, column: 2 }], true);
    let source = Source::new("x.log", write(&log, &netlist)).unwrap();
    assert_eq!(read(&source, &netlist, 1, &mut Vec::new()), Ok(log));
}

#[test]
fn mistakes_name_their_line() {
    let cases = [
        ("0 y\n12 y", "x.log:2: there is no pattern 12: there are 12"),
        ("0 Y", "x.log:1: `Y` is not an output or a scan flip-flop; did you mean `y`?"),
        ("\n0 1 0", "x.log:2: there is no chain 1"),
        ("0 0 2", "x.log:1: there is no cell 2"),
        ("0,y\n#N/A,y", "x.log:2: `#N/A,y` is not a failure"),
        ("-1 y", "x.log:1: `-1` is not a pattern number"),
        ("0 y\n1 y 0 1", "x.log:2: `1 y 0 1` is not a failure"),
        ("0 y\nand so on, and on", "x.log:2: "),
        ("FAIL pattern=0 chain=0", "x.log:1: a failure needs a pin"),
        ("all went well", "x.log: no failure found"),
        ("", "x.log: no failure found"),
        ("# Kensa fail log 2\n", "x.log:1: version 2 needs a newer Kensa"),
    ];
    for (text, message) in cases {
        let error = parse(text).unwrap_err();
        assert!(error.starts_with(message), "{error}");
    }
}
