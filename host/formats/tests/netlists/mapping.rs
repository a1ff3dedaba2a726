//! What a plugin may do to a mapped netlist, and what it may not.

use super::try_read;
use kensa_formats::netlists::verilog;
use kensa_model::{Gate, NetId, Netlist};

fn mapped() -> Netlist {
    try_read("t.v", include_str!("../../../../circuits/netlists/uart_tx_gates.v")).unwrap()
}

#[test]
fn appended_gates_flip_flops_and_outputs_are_written_as_library_cells() {
    let mut netlist: Netlist =
        serde_json::from_str(&serde_json::to_string(&mapped()).unwrap()).unwrap();
    let wires: Vec<NetId> = netlist.annotations.mapping.as_ref().unwrap().wires(&netlist).collect();
    let parity = netlist.add("parity", Gate::Xor, &wires[20..24]);
    netlist.add("watch", Gate::Flop, &[parity]);
    netlist.add_output("probe", wires[30]);
    assert_eq!(netlist.validate(), Ok(()));
    let text = verilog::write(&netlist);
    assert!(text.contains("DFF watch_reg (.CK(clk), .D(parity), .Q(watch));"), "{text}");
    assert!(!text.contains("kensa_dff") && !text.contains(" xor "), "{text}");
    let again = try_read("again.v", text).unwrap();
    assert_eq!((again.flops.len(), again.outputs.len()), (18, 3));
}

#[test]
fn a_mapping_that_disagrees_with_the_gates_is_refused() {
    let breaks: [fn(&mut Netlist); 6] = [
        |it| it.nets.iter_mut().find(|net| net.gate == Gate::Nand).unwrap().gate = Gate::And,
        |it| it.outputs.swap(0, 1),
        |it| it.flops.swap(0, 1),
        |it| {
            it.add_output(
                "inside",
                NetId::new(it.nets.iter().position(|net| net.name.contains("/$")).unwrap()),
            )
        },
        |it| it.annotations.mapping.as_mut().unwrap().structure.wires.truncate(3),
        |it| it.annotations.mapping.as_mut().unwrap().nets = 1 << 30,
    ];
    for (at, spoil) in breaks.iter().enumerate() {
        let mut netlist = mapped();
        spoil(&mut netlist);
        assert!(netlist.validate().is_err(), "break {at}");
    }
}
