//! The KISS2 reader and writer.

use kensa_formats::{Source, kiss2};
use kensa_model::fsm::{Fsm, StateCodes, StateId};

const PLAIN: &str = ".i 2\n.o 1\n.p 3\n.s 2\n0- a a 0\n1- a b#1 -\n-- b#1 a 1\n";

fn read(text: impl Into<Vec<u8>>) -> Result<(Fsm, Option<StateCodes>, Vec<String>), String> {
    let mut warnings = Vec::new();
    let source = Source::new("t.kiss2", text).unwrap();
    let (fsm, codes) = kiss2::read(&source, &mut warnings).map_err(|error| error.to_string())?;
    Ok((fsm, codes, warnings.iter().map(ToString::to_string).collect()))
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    let plain = read(PLAIN).unwrap();
    assert_eq!(
        (&plain.0.states[..], plain.0.reset),
        (&["a", "b#1"].map(String::from)[..], StateId(0))
    );
    let utf16 = "\u{feff}".encode_utf16().chain(PLAIN.encode_utf16()).flat_map(u16::to_le_bytes);
    for saved in [
        format!("\u{feff}{}", PLAIN.replace('\n', "\r\n")).into_bytes(),
        utf16.collect(),
        b"# \x8f\xf3\x91\xd4 \\\n\n.I 2 # in\n.O\t1\n0x a a 0 # stay\n1- a \\\n b#1 X\n-- b#1 a 1#go\n.E".to_vec(),
        format!(".model t\n.start_kiss\n{PLAIN}.r a\n.end_kiss\n.end\n").into_bytes(),
    ] {
        assert_eq!(read(saved).unwrap(), plain);
    }
}

#[test]
fn a_star_is_every_present_state_or_no_next_state() {
    let (fsm, ..) = read(".i 1\n.o 1\n1 * idle 0\n0 idle run 1\n0 run * 1\n").unwrap();
    let rows: Vec<_> =
        fsm.transitions.iter().map(|row| (row.from.0, row.to.map(|to| to.0))).collect();
    assert_eq!(rows, [(0, Some(0)), (1, Some(0)), (0, Some(1)), (1, None)]);
}

#[test]
fn names_codes_and_missing_columns_survive_a_round_trip() {
    for text in [
        ".i 0\n.o 2\n.ob x y\n.r b\na b 01\nb a 1-\n.code a 10\n.code b 01\n.e\n",
        ".i 1\n.o 0\n.ilb go\n1 a b\n0 b *\n.e\n",
    ] {
        let first = read(text).unwrap();
        assert_eq!(read(kiss2::write(&first.0, first.1.as_ref())).unwrap(), first);
    }
}

#[test]
fn states_that_the_format_cannot_spell_or_list_are_kept() {
    let (mut fsm, ..) = read(".i 0\n.o 0\na b\nb c\n").unwrap();
    fsm.states = ["*", ".e", "_*", "alone"].map(String::from).into();
    let (again, ..) = read(kiss2::write(&fsm, None)).unwrap();
    assert_eq!(again.states, ["_*_2", "_.e", "_*", "alone"]);
    assert_eq!(again.transitions[..2], fsm.transitions);
}

#[test]
fn wrong_counts_are_warnings() {
    let (.., warnings) = read(PLAIN.replace(".p 3", ".p 4")).unwrap();
    assert_eq!(warnings, ["t.kiss2:3: 4 rows are declared, but the table has 3"]);
}

#[test]
fn mistakes_name_their_lines() {
    for (more, expected) in [
        (
            "11 a a 0",
            "t.kiss2:8: conflicting rows: line 6 and line 8 both apply in state `a` to inputs `11`",
        ),
        ("00 * a 0", "t.kiss2:8: conflicting rows: line 7 and line 8"),
        ("0 a a 0", "t.kiss2:8: the inputs `0` must be 2 of"),
        ("00 a a 2", "t.kiss2:8: the outputs `2` must be 1 of"),
        ("00 a a", "t.kiss2:8: a row has 4 fields"),
        (".r c", "t.kiss2:8: no row has the state `c`"),
        (".i 3", "t.kiss2:8: this contradicts line 1"),
        (".i 129", "t.kiss2:8: `.i` takes a whole number up to 128"),
        (".cod a 0", "t.kiss2:8: `.cod` is not part of KISS2; did you mean `.code`?"),
        (".code a 0", "t.kiss2:8: `b#1` has no `.code`"),
        (".code a 0\n.code b#1 0", "t.kiss2:8: `a` and `b#1` have the same code"),
        (".ilb x", "t.kiss2:1: 2 columns, but 1 names"),
        (".e\n00 a a 0", "t.kiss2:9: a row after the end"),
    ] {
        let error = read(format!("{PLAIN}{more}\n")).unwrap_err();
        assert!(error.starts_with(expected), "{error}");
    }
    assert!(read("").unwrap_err().contains("no state table"));
    assert!(read("0 a a 0").unwrap_err().starts_with("t.kiss2:1: give `.i` and `.o`"));
}

#[test]
fn a_file_cut_anywhere_is_valid_or_refused() {
    for end in 0..PLAIN.len() {
        assert_eq!(read(&PLAIN[..end]).map_or(Ok(()), |(fsm, ..)| fsm.validate()), Ok(()));
    }
}
