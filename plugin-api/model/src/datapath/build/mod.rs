//! Builds the datapath of a binding: its registers and units, and a mux wherever sources meet.

mod controller;

use super::{
    Behaviour, Binding, ElementId, Kind, Operand, Rtl, Schedule, Sharing, mask, select_width,
};
use controller::{Plan, Setting};
use rustc_hash::{FxHashMap, FxHashSet};

/// An RTL design, and where the resources of its binding are in it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Built {
    /// The design. State `n` of its controller is step `n`. Its last output, `ready`, is 1 in
    /// step 0, while the outputs of the previous run are valid.
    pub rtl: Rtl,
    /// For each [`RegisterId`](super::RegisterId), its element.
    pub registers: Vec<ElementId>,
    /// For each [`UnitId`](super::UnitId), its element.
    pub units: Vec<ElementId>,
}

struct Builder<'a> {
    behaviour: &'a Behaviour,
    binding: &'a Binding,
    built: Built,
    names: FxHashSet<String>,
    /// Constants, splits and extensions, which are made once each.
    wiring: FxHashMap<(Kind, u32, Option<ElementId>), ElementId>,
}

/// The RTL of a valid behaviour, schedule and binding.
pub fn build_rtl(
    behaviour: &Behaviour,
    schedule: &Schedule,
    binding: &Binding,
) -> Result<Built, String> {
    let ports = behaviour.inputs.iter().chain(&behaviour.outputs).map(|port| port.name.clone());
    let mut builder = Builder {
        behaviour,
        binding,
        built: Built { rtl: Rtl::new(&behaviour.name), registers: Vec::new(), units: Vec::new() },
        names: ports.chain([Rtl::CONTROLLER.into()]).collect(),
        wiring: FxHashMap::default(),
    };
    for port in &behaviour.inputs {
        builder.built.rtl.add(&port.name, Kind::Input, behaviour[port.variable].width, &[]);
    }
    builder.add_resources();
    let mut plan = Plan::new(behaviour, Sharing::registers(behaviour, schedule));
    builder.connect_units(&mut plan);
    builder.connect_registers(&mut plan);
    builder.add_status(&mut plan);
    for port in &behaviour.outputs {
        let register = builder.register(port.variable.index());
        builder.built.rtl.add(
            &port.name,
            Kind::Output,
            behaviour[port.variable].width,
            &[register],
        );
    }
    let idle = builder.add("idle", Kind::Control, 1, &[]);
    builder.add("ready", Kind::Output, 1, &[idle]);
    let mut built = builder.built;
    built.rtl.controller = Some(plan.controller(behaviour, schedule, &built.rtl, idle)?);
    Ok(built)
}

impl Builder<'_> {
    fn add(&mut self, wish: &str, kind: Kind, width: u32, inputs: &[ElementId]) -> ElementId {
        let mut name = wish.to_string();
        while !self.names.insert(name.clone()) {
            name.push('_');
        }
        self.built.rtl.add(name, kind, width, inputs)
    }

    /// The designer's name, or else the first free one of `prefix` and a number.
    fn resource_name(&self, fixed: Option<&String>, prefix: &str, taken: &[&String]) -> String {
        let mut numbered = (1..).map(|number| format!("{prefix}{number}"));
        let free = |name: &String| !self.names.contains(name) && !taken.contains(&name);
        fixed.cloned().or_else(|| numbered.find(free)).unwrap_or_default()
    }

    fn add_resources(&mut self) {
        let Behaviour { variables, operations, .. } = self.behaviour;
        let fixed_registers = variables.iter().filter_map(|it| it.fixed_register.as_ref());
        let fixed_units = operations.iter().filter_map(|it| it.fixed_unit.as_ref());
        let taken: Vec<&String> = fixed_registers.chain(fixed_units).collect();
        for group in self.binding.register_groups() {
            let fixed = group.iter().find_map(|&at| variables[at].fixed_register.as_ref());
            let kind = Kind::Register { scanned: false, reset: Some(0) };
            let name = self.resource_name(fixed, "R", &taken);
            let register = self.add(&name, kind, variables[group[0]].width, &[]);
            self.built.registers.push(register);
        }
        for group in self.binding.unit_groups() {
            let fixed = group.iter().find_map(|&at| operations[at].fixed_unit.as_ref());
            let (operator, width) = (operations[group[0]].operator, operations[group[0]].width);
            let name = self.resource_name(fixed, &operator.name(), &taken);
            let unit = self.add(&name, Kind::Unit(operator), operator.result_width(width), &[]);
            self.built.units.push(unit);
        }
    }

    fn register(&self, variable: usize) -> ElementId {
        self.built.registers[self.binding.registers[variable].expect("a bound variable").index()]
    }

    fn wire(&mut self, name: &str, kind: Kind, width: u32, from: Option<ElementId>) -> ElementId {
        if let Some(&made) = self.wiring.get(&(kind, width, from)) {
            return made;
        }
        let made = self.add(name, kind, width, from.as_slice());
        self.wiring.insert((kind, width, from), made);
        made
    }

    fn fit(&mut self, source: ElementId, width: u32, signed: bool) -> ElementId {
        let element = &self.built.rtl[source];
        let name = format!("{}_{}{width}", element.name, if signed { 's' } else { 'u' });
        match element.width.cmp(&width) {
            std::cmp::Ordering::Equal => source,
            std::cmp::Ordering::Less => {
                self.wire(&name, Kind::Extend { signed }, width, Some(source))
            }
            _ => self.wire(&name, Kind::Split { low: 0 }, width, Some(source)),
        }
    }

    fn operand(&mut self, operand: Operand, width: u32) -> ElementId {
        match operand {
            Operand::Variable(it) => {
                self.fit(self.register(it.index()), width, self.behaviour[it].signed)
            }
            Operand::Constant(value) => {
                let value = value & mask(width);
                self.wire(&format!("const{value}"), Kind::Constant(value), width, None)
            }
        }
    }

    /// Gives `target` its next input, through a mux if `sources` differ, and says for each source
    /// how to select it.
    fn connect(
        &mut self,
        target: ElementId,
        port: &str,
        sources: &[ElementId],
    ) -> Vec<Vec<Setting>> {
        let mut choices = sources.to_vec();
        choices.sort_unstable();
        choices.dedup();
        if let [only] = choices[..] {
            self.built.rtl[target].inputs.push(only);
            return vec![Vec::new(); sources.len()];
        }
        let name = format!("{}_{port}", self.built.rtl[target].name);
        let select =
            self.add(&format!("{name}_sel"), Kind::Control, select_width(choices.len()), &[]);
        let width = self.built.rtl[choices[0]].width;
        let mux = self.add(&name, Kind::Mux, width, &[&choices[..], &[select]].concat());
        self.built.rtl[target].inputs.push(mux);
        let choice = |source: &ElementId| choices.partition_point(|it| it < source) as u64;
        sources.iter().map(|source| vec![(select, choice(source))]).collect()
    }

    fn connect_units(&mut self, plan: &mut Plan) {
        let (behaviour, binding) = (self.behaviour, self.binding);
        for (unit, group) in binding.unit_groups().into_iter().enumerate() {
            let first = &behaviour.operations[group[0]];
            for (side, port) in ["a", "b"].into_iter().take(first.operands.len()).enumerate() {
                let operands =
                    group.iter().filter_map(|&at| binding.operands(behaviour, at).nth(side));
                let sources: Vec<ElementId> =
                    operands.map(|it| self.operand(it, first.width)).collect();
                let settings = self.connect(self.built.units[unit], port, &sources);
                group.iter().zip(settings).for_each(|(&at, it)| plan.while_running[at].extend(it));
            }
        }
    }

    fn connect_registers(&mut self, plan: &mut Plan) {
        let (behaviour, binding) = (self.behaviour, self.binding);
        // For each register: what writes it, and whether that is an input, or else an operation.
        let mut writers = vec![Vec::new(); self.built.registers.len()];
        for (at, port) in behaviour.inputs.iter().enumerate() {
            if let Some(register) = binding.registers[port.variable.index()] {
                writers[register.index()].push((ElementId::new(at), at, true));
            }
        }
        for (at, operation) in behaviour.operations.iter().enumerate() {
            let result = match binding.units[at] {
                Some(unit) => self.built.units[unit.index()],
                None => self.operand(operation.operands[0], operation.width),
            };
            let source = self.fit(result, behaviour[operation.result].width, false);
            let register = binding.registers[operation.result.index()].expect("a bound variable");
            writers[register.index()].push((source, at, false));
        }
        for ((index, writers), variables) in
            writers.into_iter().enumerate().zip(binding.register_groups())
        {
            let register = self.built.registers[index];
            let sources: Vec<ElementId> = writers.iter().map(|writer| writer.0).collect();
            let settings = self.connect(register, "in", &sources);
            let name = format!("{}_load", self.built.rtl[register].name);
            let load = self.add(&name, Kind::Control, 1, &[]);
            self.built.rtl[register].inputs.push(load);
            for ((_, at, is_input), mut settings) in writers.into_iter().zip(settings) {
                settings.push((load, 1));
                let list = if is_input { &mut plan.on_input } else { &mut plan.on_finish };
                list[at] = settings;
            }
            variables.into_iter().for_each(|variable| plan.loads[variable] = Some(load));
        }
    }

    fn add_status(&mut self, plan: &mut Plan) {
        let behaviour = self.behaviour;
        let guards = behaviour.operations.iter().map(|operation| &operation.guard);
        let mut inputs: FxHashMap<ElementId, usize> = FxHashMap::default();
        for condition in guards.chain(behaviour.loops.iter().map(|it| &it.condition)).flatten() {
            let (register, next) = (self.register(condition.variable.index()), inputs.len());
            plan.status[condition.variable.index()] =
                *inputs.entry(register).or_insert_with(|| {
                    let name = format!("{}_status", self.built.rtl[register].name);
                    self.add(&name, Kind::Status, 1, &[register]);
                    next
                });
        }
    }
}
