//! Finishes a parsed behaviour: joins variables where paths meet, and drops needless copies and
//! operations whose results nothing uses.

use super::lower::Program;
use crate::Namer;
use kensa_model::datapath::{Behaviour, Operand, Operator, VariableId, extend};
use petgraph::unionfind::UnionFind;
use petgraph::visit::{Dfs, Walker};

pub fn finish(program: Program) -> Result<Behaviour, String> {
    let mut behaviour = program.behaviour;
    behaviour.loops.sort_by_key(|it| it.test);
    join(&mut behaviour, &program.same)?;
    propagate_copies(&mut behaviour);
    drop_unused(&mut behaviour);
    let mut namers = [Namer::default(), Namer::default()];
    behaviour.variables.iter_mut().for_each(|it| it.name = namers[0].unique(&it.name));
    for operation in &mut behaviour.operations {
        operation.name = namers[1].unique(&behaviour.variables[operation.result.index()].name);
    }
    Ok(behaviour)
}

/// Every place that names a variable.
fn mentions(behaviour: &mut Behaviour) -> impl Iterator<Item = &mut VariableId> {
    let operations = behaviour.operations.iter_mut().flat_map(|operation| {
        let operands = operation.operands.iter_mut().filter_map(|operand| match operand {
            Operand::Variable(variable) => Some(variable),
            Operand::Constant(_) => None,
        });
        let guard = operation.guard.iter_mut().map(|condition| &mut condition.variable);
        operands.chain(guard).chain([&mut operation.result])
    });
    let tests = behaviour.loops.iter_mut().flat_map(|it| &mut it.condition);
    let ports = behaviour.inputs.iter_mut().chain(&mut behaviour.outputs);
    operations.chain(tests.map(|it| &mut it.variable)).chain(ports.map(|it| &mut it.variable))
}

fn join(behaviour: &mut Behaviour, same: &[(VariableId, VariableId)]) -> Result<(), String> {
    let mut webs = UnionFind::<u32>::new(behaviour.variables.len());
    same.iter().for_each(|(a, b)| _ = webs.union(a.0, b.0));
    let leaders = webs.into_labeling();
    for (at, &leader) in leaders.iter().enumerate() {
        let Some(fixed) = behaviour.variables[at].fixed_register.clone() else { continue };
        let leader = &mut behaviour.variables[leader as usize];
        let other = leader.fixed_register.get_or_insert_with(|| fixed.clone());
        if *other != fixed {
            let name = &leader.name;
            return Err(format!("`{name}` is in `{other}` on one path and `{fixed}` on another"));
        }
    }
    mentions(behaviour).for_each(|variable| variable.0 = leaders[variable.index()]);
    Ok(())
}

/// Reads the source of a copy instead of its result, where neither ever changes.
fn propagate_copies(behaviour: &mut Behaviour) {
    let mut writers = vec![0; behaviour.variables.len()];
    let results = behaviour.operations.iter().map(|operation| operation.result);
    for variable in results.chain(behaviour.inputs.iter().map(|port| port.variable)) {
        writers[variable.index()] += 1;
    }
    let mut values: Vec<Operand> =
        (0..writers.len()).map(|at| Operand::Variable(VariableId::new(at))).collect();
    let variables = &behaviour.variables;
    let rename = |it: &mut VariableId, values: &[Operand]| {
        *it = values[it.index()].variable().unwrap_or(*it)
    };
    for operation in &mut behaviour.operations {
        operation.guard.iter_mut().for_each(|it| rename(&mut it.variable, &values));
        for operand in &mut operation.operands {
            *operand = operand.variable().map_or(*operand, |it| values[it.index()]);
        }
        let (at, result) = (operation.result.index(), &variables[operation.result.index()]);
        let free = operation.fixed_step.is_none() && result.fixed_register.is_none();
        if operation.operator != Operator::Copy || writers[at] != 1 || !free {
            continue;
        }
        values[at] = match operation.operands[0] {
            Operand::Constant(value) => {
                Operand::Constant(extend(value, result.width, result.signed))
            }
            Operand::Variable(it) => {
                let source = &variables[it.index()];
                let alike = (source.width, source.signed) == (result.width, result.signed);
                if alike && writers[it.index()] == 1 { Operand::Variable(it) } else { values[at] }
            }
        };
    }
    let tests = behaviour.loops.iter_mut().flat_map(|it| &mut it.condition);
    tests.for_each(|condition| rename(&mut condition.variable, &values));
    behaviour.outputs.iter_mut().for_each(|port| rename(&mut port.variable, &values));
}

fn drop_unused(behaviour: &mut Behaviour) {
    let root = behaviour.variables.len() as u32;
    let tests = behaviour.loops.iter().flat_map(|it| &it.condition).map(|it| it.variable);
    let wanted = tests.chain(behaviour.outputs.iter().map(|port| port.variable));
    let mut needs = petgraph::Graph::<(), ()>::from_edges(wanted.map(|it| (root, it.0)));
    for operation in &behaviour.operations {
        needs.extend_with_edges(operation.reads().map(|it| (operation.result.0, it.0)));
    }
    let mut used = vec![false; root as usize + 1];
    Dfs::new(&needs, root.into()).iter(&needs).for_each(|node| used[node.index()] = true);
    behaviour.operations.retain(|operation| used[operation.result.index()]);
    behaviour.inputs.iter().for_each(|port| used[port.variable.index()] = true);
    let mut numbers = vec![0; used.len()];
    for (at, variable) in std::mem::take(&mut behaviour.variables).into_iter().enumerate() {
        if used[at] {
            numbers[at] = behaviour.add_variable(variable).0;
        }
    }
    mentions(behaviour).for_each(|variable| variable.0 = numbers[variable.index()]);
}
