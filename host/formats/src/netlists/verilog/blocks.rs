//! Flattens the instances of modules, and records each as a block.

use super::ast::Module;
use super::flatten::{Flattener, MAX_DEPTH};
use super::instances::{Placing, Socket, no_such_pin, share};
use super::scope::{Built, Scope, problem};
use super::signals::Drive;
use kensa_model::cells::{Block, BlockPort, Direction, WireId};
use rustc_hash::{FxHashMap, FxHashSet};

impl<'a> Flattener<'_, '_, 'a> {
    pub fn module(
        &mut self,
        scope: &mut Scope<'_, 'a>,
        (kind, module): (&str, &Module<'a>),
        placing: &Placing<'_, 'a>,
    ) -> Built<()> {
        if let Some(refusal) = &module.refusal {
            self.flat.place = (module.file, module.line);
            let mut refusal = refusal.clone();
            if module.marked {
                refusal.message +=
                    &format!("; give a Liberty file for `{kind}`, or pass `--black-box {kind}`");
            }
            return Err(refusal);
        }
        if self.depth > MAX_DEPTH {
            return problem(format!("the hierarchy is over {MAX_DEPTH} levels deep"));
        }
        if module.marked {
            self.flat.warn(format!("the model of `{kind}` is no cell that Kensa can hold, so its contents take its place"));
        }
        let place = self.flat.place;
        let mut connections = None;
        for (copy, path) in placing.paths.iter().enumerate().rev() {
            let mut inner = Scope::new(module, format!("{path}/"), &placing.given, &mut self.flat)?;
            if connections.is_none() {
                connections = Some(self.connections(scope, &inner, placing)?);
            }
            let structure = &self.flat.editor.structure;
            let mut block = Block::default();
            (block.wires.start, block.instances.start) =
                (structure.wires.len(), structure.instances.len());
            (block.path, block.module) = (path.clone(), module.source_name().into());
            (block.parent, block.attributes) = (self.block, module.attributes.into());
            for (at, bits) in connections.iter().flatten().enumerate() {
                let width = inner.width(&module.port(at))?;
                block.ports.extend(self.bind(&mut inner, at, share(bits, width, copy))?);
            }
            self.flat.note_attributes(path.clone(), placing.attributes);
            let blocks = &mut self.flat.editor.structure.details.blocks;
            let (at, outer) = (blocks.len(), self.block.replace(blocks.len()));
            blocks.push(block);
            self.depth += 1;
            self.body(&mut inner, placing.defparams.clone())?;
            (self.depth, self.block, self.flat.place) = (self.depth - 1, outer, place);
            let structure = &mut self.flat.editor.structure;
            let block = &mut structure.details.blocks[at];
            (block.wires.end, block.instances.end) =
                (structure.wires.len(), structure.instances.len());
        }
        Ok(())
    }

    /// The outer bits on each port of a module.
    fn connections(
        &mut self,
        scope: &mut Scope<'_, 'a>,
        inner: &Scope<'_, 'a>,
        placing: &Placing<'_, 'a>,
    ) -> Built<Vec<Vec<Option<WireId>>>> {
        let module = inner.module;
        let by_name: FxHashMap<&str, usize> = module.ports.iter().copied().zip(0..).collect();
        let mut connections = vec![Vec::new(); module.ports.len()];
        let (apart, mut seen) = (self.known.keep_hierarchy, FxHashSet::default());
        for (at, (name, value)) in placing.pins.iter().enumerate() {
            let port = name
                .map_or((at < module.ports.len()).then_some(at), |name| by_name.get(name).copied());
            let Some(port) = port else {
                return problem(no_such_pin(module.name, *name, module.ports.iter().copied()));
            };
            let Some(value) = value else { continue };
            let (name, expression) = (module.ports[port], module.port(port));
            let (width, signed) = (inner.width(&expression)?, inner.is_signed(&expression));
            let socket = Socket { name, direction: module.direction(port), width, signed };
            let mut bits = self.connected(scope, value, &socket, placing.paths.len())?;
            // Inside a module that is to be written back, ports that are tied must stay apart.
            for wire in
                bits.iter_mut().flatten().filter(|_| apart && socket.direction == Direction::Input)
            {
                if !seen.insert(*wire) || self.flat.is_constant(*wire) {
                    let copy = scope.spare_wire(&mut self.flat);
                    scope.apply(
                        &mut self.flat,
                        Drive::On(std::mem::replace(wire, copy)),
                        copy,
                        None,
                    );
                }
            }
            if !std::mem::replace(&mut connections[port], bits).is_empty() {
                return problem(format!("the port `{name}` is connected twice; keep one"));
            }
        }
        Ok(connections)
    }

    /// Makes the signals on a port of one instance the wires outside it.
    fn bind(
        &mut self,
        inner: &mut Scope<'_, 'a>,
        at: usize,
        bits: &[Option<WireId>],
    ) -> Built<Option<BlockPort>> {
        let (module, flat) = (inner.module, &mut self.flat);
        let (places, direction) = (inner.places(&module.port(at))?, module.direction(at));
        let mut wires = Vec::new();
        for (bit, &place) in places.iter().enumerate().rev() {
            let outer = bits.get(bit).copied().flatten();
            let wire = outer.unwrap_or_else(|| inner.wire(flat, place.0, place.1));
            inner.bind(place, wire).into_iter().for_each(|other| flat.join([wire, other]));
            if outer.is_none() && direction == Direction::Input {
                flat.pending.floating.push(wire);
                module
                    .open_level
                    .into_iter()
                    .for_each(|high| flat.net_type(if high { "tri1" } else { "tri0" }, wire));
            }
            wires.push(wire);
        }
        let name = Some(module.ports[at]).filter(|name| !name.is_empty());
        let range = match module.port_expressions.contains_key(&at) {
            true => (wires.len() > 1).then_some((wires.len() as i32 - 1, 0)),
            false => inner.range_of(module.ports[at])?,
        };
        let name = name.map_or_else(|| format!("port{}", at + 1), String::from);
        if module.port_expressions.get(&at).is_some_and(|port| inner.is_signed(port)) {
            flat.editor.structure.details.signed.insert([inner.prefix(), &name].concat());
        }
        if let Some(attributes) = module.signal_attributes.get(&*name) {
            flat.note_attributes([inner.prefix(), &name].concat(), attributes);
        }
        Ok((!wires.is_empty()).then_some(BlockPort { name, direction, range, wires }))
    }
}
