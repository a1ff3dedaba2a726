//! Cells from Verilog models, as vendors write them.

use super::{case, holds, load, read, rewrite, source, table};
use crate::support::{Scratch, corpus, count};
use kensa_formats::Source;
use kensa_formats::netlists::liberty::Library;
use kensa_model::Logic;
use kensa_model::cells::{Cell, CellKind, Direction, Function};

#[test]
fn a_model_with_a_user_defined_primitive_is_a_cell() {
    let scratch = Scratch::new();
    let [design, cells] = ["one.v", "cells.v"].map(|name| case(&format!("udp-cell-model/{name}")));
    let (text, said) = rewrite(&scratch, &[&design, &cells, "-p", "check"]);
    assert_eq!((text.matches("FF r (.CK(clk), .D(d), .Q(q));").count(), &*said), (1, ""));
    assert_eq!(count(&scratch.passes(&["stats", &design, &cells])[0], "flops"), 1);
    let direct = "primitive pick(output y, input a, b); table 1 ? : 0; ? 1 : 0; 0 0 : 1; endtable endprimitive
        module top(input a, b, output y); pick #(1, 2) (y, a, b); endmodule";
    scratch.write("in.v", direct);
    let (text, _) = rewrite(&scratch, &["in.v"]);
    holds(&text, &["(y, a, b);", "endprimitive"]);
    assert_eq!(table(&read(&text)), "1 0 0 0");
}

#[test]
fn models_may_store_several_bits_and_have_parameters() {
    let scratch = Scratch::new();
    scratch.write("cells.v", "`celldefine
        module TWO(input CK, D0, D1, output reg Q0, Q1); always @(posedge CK) Q0 <= D0; always @(posedge CK) Q1 <= D1; endmodule
        module LUT #(parameter [1:0] INIT = 0) (input A, output Y); assign Y = A ? INIT[1] : INIT[0]; endmodule
        `endcelldefine");
    scratch.write("in.v", "module top(input c, a, output p, q, y, z);
        TWO r(.CK(c), .D0(a), .D1(p), .Q0(p), .Q1(q), .VDD(c)); LUT #(1) u(a, y); LUT #(.INIT(2)) v(a, z); endmodule");
    holds(
        &rewrite(&scratch, &["in.v", "cells.v"]).0,
        &["TWO r (", "LUT #(1) u (", "LUT #(.INIT(2)) v ("],
    );
    let netlist =
        load(&["in.v", "cells.v"].map(|name| source(scratch.path(name).to_str().unwrap())), &[])
            .unwrap();
    assert_eq!((netlist.flops.len(), &*table(&netlist)), (2, "XX10 XX01 XX10 XX01"));
}

/// What a cell shows, and what it would store, for one value of its inputs and its stored bit.
/// None while it is both set and cleared, on which Liberty and the models need not agree.
fn behaviour(cell: &Cell, inputs: &[&str], row: usize) -> Option<Vec<(String, Logic)>> {
    let level = |at: usize| Logic::from(row >> at & 1 == 1);
    let pin = |pin: usize| {
        inputs.iter().position(|name| *name == cell.pins[pin].name).map_or(Logic::X, level)
    };
    let value = |function: &Function| function.evaluate(pin, level(inputs.len()));
    let is_on = |function: &Option<Function>| function.as_ref().map_or(Logic::Zero, value);
    let mut seen = Vec::new();
    for (at, function) in cell.outputs() {
        let (name, floats) = (&cell.pins[at].name, is_on(&cell.pins[at].floats));
        seen.push((format!("{name} floats"), floats));
        seen.extend((floats == Logic::Zero).then(|| (name.clone(), value(function))));
    }
    if let Some(storage) = &cell.storage {
        let (clear, preset, clock) =
            (is_on(&storage.clear), is_on(&storage.preset), value(&storage.clock));
        let forced = clear == Logic::One || preset == Logic::One;
        let parts = [
            ("latch", storage.latch.into()),
            ("clear", clear),
            ("preset", preset),
            ("clock", clock),
            ("data", value(&storage.data)),
        ];
        let matter = if forced {
            3
        } else if storage.latch && clock == Logic::Zero {
            4
        } else {
            5
        };
        seen.extend(parts.into_iter().take(matter).map(|(name, value)| (name.into(), value)));
        (clear != Logic::One || preset != Logic::One).then_some(())?;
    }
    seen.sort_by_key(|(name, _)| name.clone());
    Some(seen)
}

/// The same cell, storing the complement: which of the two is stored cannot be seen from outside.
fn upside_down(cell: &Cell) -> Cell {
    let mut cell = cell.clone();
    let turned = |function: &Function| function.substitute(Function::pin, &!Function::state());
    cell.pins.iter_mut().for_each(|pin| pin.function = pin.function.as_ref().map(turned));
    if let Some(storage) = &mut cell.storage {
        storage.data = !turned(&storage.data);
        std::mem::swap(&mut storage.clear, &mut storage.preset);
    }
    cell
}

fn difference(model: &Cell, liberty: &Cell) -> Option<String> {
    let inputs = Vec::from_iter(liberty.inputs().map(|pin| liberty.pins[pin].name.as_str()));
    let scan = |cell: &Cell| {
        cell.scan.map(|scan| {
            (cell.pins[scan.input].name.clone(), cell.pins[scan.enable].name.clone(), scan.level)
        })
    };
    if scan(model) != scan(liberty) || model.gates_clock() != liberty.gates_clock() {
        return Some(format!("{}: its test pins or its clock gate", model.name));
    }
    (0..2 << inputs.len()).find_map(|row| {
        let expected = behaviour(liberty, &inputs, row)?;
        let found = behaviour(model, &inputs, row);
        (found.as_ref() != Some(&expected))
            .then(|| format!("{} {inputs:?} row {row:b}: {found:?}, not {expected:?}", model.name))
    })
}

#[test]
#[ignore = "needs the corpus"]
fn every_model_of_three_kits_agrees_with_its_liberty_file() {
    let gf180 = |tracks: u8| {
        let kit = format!("gf180mcu_fd_sc_mcu{tracks}t5v0");
        [
            format!("cells/gf180/{kit}_primitives.v"),
            format!("cells/gf180/{kit}.v.gz"),
            format!("liberty/{kit}__tt_025C_5v00.lib.gz"),
        ]
    };
    let kits = [
        [
            "cells/sky130/primitives.v",
            "cells/sky130/sky130_fd_sc_hd.v.gz",
            "liberty/sky130hd_tt.lib.gz",
        ]
        .map(String::from),
        gf180(7),
        gf180(9),
        [
            "cells/sg13g2/sg13g2_udp.v",
            "cells/sg13g2/sg13g2_stdcell.v",
            "liberty/sg13g2_stdcell_typ_1p20V_25C_2026.lib.gz",
        ]
        .map(String::from),
    ];
    let design =
        Source::new("top.v", "module top(input [1:0] a, output y); assign y = ^a; endmodule")
            .unwrap();
    let mut differences = Vec::new();
    for files in kits {
        let [primitives, models, liberty] = files.map(|name| source(&corpus(&name)));
        let mut library = Library::default();
        library.read(&liberty).unwrap();
        let sources = [design.clone(), primitives, models];
        for defines in
            [&[][..], &["FUNCTIONAL"], &["USE_POWER_PINS"], &["FUNCTIONAL", "USE_POWER_PINS"]]
        {
            let cells = load(&sources, defines).unwrap().lift().structure.cells;
            let logic = library.cells().filter(|cell| {
                cell.kind == CellKind::Library
                    && cell.pins.iter().any(|pin| pin.direction == Direction::Output)
            });
            let found = Vec::from_iter(logic.map(|cell| {
                match cells.iter().find(|model| model.name == cell.name) {
                    Some(model) => {
                        difference(model, &upside_down(cell)).and(difference(model, cell))
                    }
                    None => Some(format!("{}: no model", cell.name)),
                }
            }));
            println!("{} {defines:?}: {} cells", liberty.name(), found.len());
            assert!(found.len() > 70);
            differences.extend(
                found.into_iter().flatten().map(|difference| format!("{defines:?} {difference}")),
            );
        }
    }
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}

#[test]
#[ignore = "needs the corpus"]
fn a_manufactured_design_needs_only_the_vendors_models() {
    let scratch = Scratch::new();
    let [design, primitives, models, liberty] = [
        "tinytapeout/pwm.v.gz",
        "cells/sky130/primitives.v",
        "cells/sky130/sky130_fd_sc_hd.v.gz",
        "liberty/sky130hd_tt.lib.gz",
    ]
    .map(corpus);
    let faults = |files: &[&str]| {
        let pass = &scratch.passes(&[&["fault-sim", "--random", "64", &design], files].concat())[0];
        count(pass, "all_faults")
    };
    assert_eq!(faults(&[&primitives, &models]), faults(&[&liberty]));
    let (text, _) = rewrite(
        &scratch,
        &[&design, &primitives, &models, "-D", "USE_POWER_PINS", "-p", "scan-insert; equiv"],
    );
    holds(&text, &["sky130_fd_sc_hd__sdfxtp_1 "]);
    scratch.stdout(&["equiv", "out.v", &design, &liberty]);
}
