use super::*;
use kensa_model::Gate;

fn stored(inputs: &[&str], table: &str) -> kensa_model::cells::Storage {
    cell("u", "q", inputs, true, table).unwrap().storage.unwrap()
}

#[test]
fn a_multiplexer_has_no_redundant_term() {
    let table = "0 0 ? : 0; 1 1 ? : 1; 0?0:0; 1?0:1; /* b */ ?01:0; ?11:1; // last";
    let cell = cell("m", "y", &["a", "b", "s"], false, table).unwrap();
    let found = cell.pins[0].function.as_ref().unwrap();
    let expected = Function::mux(Function::pin(3), Function::pin(2), Function::pin(1));
    assert!(found.same_as(&expected) && found.size() == expected.size());
}

#[test]
fn rows_left_out_are_unknown() {
    let cell = cell("m", "y", &["a", "b"], false, "00:0; 11:1;").unwrap();
    let expected = [Logic::Zero, Logic::X, Logic::X, Logic::One];
    for (row, expected) in expected.into_iter().enumerate() {
        let pin = |pin: usize| Logic::from(row >> (pin - 1) & 1 == 1);
        assert_eq!(cell.pins[0].function.as_ref().unwrap().evaluate(pin, Logic::X), expected);
    }
}

#[test]
fn a_flip_flop_ignores_its_notifier_and_supply() {
    let table = "0 f 1 ? 1 : ? : 0; 1 f 1 ? 1 : ? : 1; ? r ? ? 1 : ? : -; * ? ? ? 1 : ? : -;
        ? ? 0 ? 1 : ? : 0; ? ? r ? 1 : ? : -; ? ? ? * ? : ? : x; ? ? ? ? * : ? : x;";
    let flop = stored(&["d", "ck", "rn", "notifier", "VDD"], table);
    assert!(!flop.latch);
    assert_eq!((flop.data, flop.clock), (Function::pin(1), !Function::pin(2)));
    assert_eq!((flop.clear, flop.preset), (Some(!Function::pin(3)), None));
}

#[test]
fn a_latch_keeps_its_clear_and_preset_apart() {
    let table = "1 ? ? ? : ? : 1; 0 1 ? ? : ? : 0; 0 0 1 0 : ? : 0; 0 0 1 1 : ? : 1; 000?:?:-;";
    let latch = stored(&["s", "r", "g", "d"], table);
    assert!(latch.latch);
    assert_eq!((latch.clock, latch.data), (Function::pin(3), Function::pin(4)));
    assert_eq!(latch.preset, Some(Function::pin(1)));
    let clear = Function::gate(Gate::And, [!Function::pin(1), Function::pin(2)]);
    assert!(latch.clear.unwrap().same_as(&clear));
}

#[test]
fn a_toggle_reads_its_state() {
    let flop = stored(&["t", "c"], "0 r:?:-; 1 r:0:1; 1 r:1:0; ? f:?:-; * ?:?:-;");
    assert!(flop.data.same_as(&Function::gate(Gate::Xor, [Function::pin(1), Function::state()])));
}

#[test]
fn what_does_not_fit_is_refused() {
    for (table, expected) in [
        ("0 *:?:0; 1 *:?:1; * ?:?:-;", "a cell has one clock edge"),
        ("0 r:?:0; 1 r:?:1; * ?:?:-;", "gives x when `c` falls"),
        ("0 r:?:0; ? r:?:1;", "contradict each other"),
        ("0 r:?:0; 1 r:?:1", "lacks its `;`"),
        ("0 r 1:?:0;", "each of the 2 inputs"),
        ("r r:?:0;", "an edge too many"),
        ("0 é:?:0;", "no level or edge"),
        ("0 1:0;", "inputs : state : next state"),
        ("", "no row"),
    ] {
        let message = cell("u", "q", &["d", "c"], true, table).unwrap_err();
        assert!(message.contains(expected), "{table}: {message}");
    }
}

#[test]
#[ignore = "needs KENSA_CORPUS"]
fn every_primitive_of_the_open_libraries_fits() {
    let corpus = std::env::var("KENSA_CORPUS").expect("KENSA_CORPUS");
    let gf180 = "gf180/gf180mcu_fd_sc_mcu7t5v0_primitives.v";
    for file in ["sky130/primitives.v", "sg13g2/sg13g2_udp.v", gf180] {
        let text = std::fs::read_to_string(format!("{corpus}/cells/{file}")).unwrap();
        let primitives: Vec<&str> = text.split("\nprimitive ").skip(1).collect();
        assert!(primitives.len() >= 4);
        for text in primitives {
            let (name, rest) = text.split_once('(').unwrap();
            let (ports, rest) = rest.split_once(')').unwrap();
            let ports: Vec<&str> = ports.split(',').map(str::trim).collect();
            let rest = without_comments(rest.split_once("endtable").unwrap().0).unwrap();
            let (head, table) = rest.split_once("table").unwrap();
            let cell = cell(name, ports[0], &ports[1..], head.contains("reg"), table);
            let storage = cell.unwrap_or_else(|error| panic!("{name}: {error}")).storage;
            let stores = (name.contains("ff") || name.contains("latch")) && !name.contains("_err");
            assert_eq!(storage.is_some(), stores, "{name}");
            if let Some(storage) = storage {
                assert_eq!(storage.latch, name.contains("latch"), "{name}");
                assert!(storage.clock.literal().and(storage.data.literal()).is_some(), "{name}");
            }
        }
    }
}
