//! What the tester demands of every pattern.

use kensa_plugin::diagnosis::ColumnRule;
use kensa_plugin::prelude::*;

/// The test pins, `hold` and `steady-inputs`, ties last. A test pin that the given patterns do not
/// hold is left free, or what they do with it could not be kept.
pub fn of(netlist: &Netlist, patterns: &Patterns, params: &Params) -> Result<Vec<ColumnRule>> {
    let again = if patterns.launch == Launch::None { &[][..] } else { &netlist.inputs };
    let columns: Vec<NetId> = netlist.controlled().chain(again.iter().copied()).collect();
    let hold = |net: NetId, value: bool| -> Vec<ColumnRule> {
        let own = (0..).zip(&columns).filter(|&(_, &it)| it == net);
        own.map(|(column, _)| ColumnRule::Held(column, value)).collect()
    };
    let is_obeyed = |rule: &ColumnRule| {
        (0..patterns.stimuli.len()).all(|row| obeys(&patterns.stimuli, row, *rule))
    };
    let mut rules = Vec::new();
    for &(net, value) in &netlist.annotations.test.held {
        match hold(net, value) {
            held if held.iter().all(is_obeyed) => rules.extend(held),
            _ => kensa_plugin::note(&format!(
                "the patterns do not hold the test pin `{}`; nor will the new ones",
                netlist[net].name
            )),
        }
    }
    for entry in
        params.text("hold").unwrap_or_default().split([',', ' ']).filter(|it| !it.is_empty())
    {
        let Some((name, value @ ("0" | "1"))) = entry.rsplit_once(['=', ':']) else {
            return Err(format!("`hold` has `{entry}`; write NAME=0 or NAME=1").into());
        };
        let net = netlist.controlled().find(|&net| netlist[net].name == name);
        let net = net.ok_or_else(|| {
            format!("`hold` names `{name}`, which is not an input or a scan flip-flop")
        })?;
        rules.extend(hold(net, value == "1"));
    }
    if params.get("steady-inputs")? {
        let second = (columns.len() - again.len()) as u32;
        rules.extend((0..again.len() as u32).map(|input| ColumnRule::Tied(second + input, input)));
    }
    if !rules.iter().all(is_obeyed) {
        return Err("the patterns break `hold` or `steady-inputs`; give `atpg` the same".into());
    }
    Ok(rules)
}

fn obeys(stimuli: &Vectors, row: usize, rule: ColumnRule) -> bool {
    let value = |column: u32| stimuli.get(row, column as usize);
    match rule {
        ColumnRule::Held(column, held) => !value(column).contradicts(held.into()),
        ColumnRule::Tied(column, source) => !value(column).contradicts(value(source)),
    }
}

/// A pattern with its unknown values set at random, within the rules.
pub fn fill(
    pattern: impl Iterator<Item = Logic>,
    rules: &[ColumnRule],
    rng: &mut Rng,
) -> Vec<bool> {
    let mut values: Vec<Option<bool>> = pattern.map(Logic::known).collect();
    for &rule in rules {
        match rule {
            ColumnRule::Held(column, value) => values[column as usize] = Some(value),
            ColumnRule::Tied(column, source) => {
                let value = values[column as usize]
                    .or(values[source as usize])
                    .unwrap_or_else(|| rng.flip());
                [column, source].into_iter().for_each(|it| values[it as usize] = Some(value));
            }
        }
    }
    values.into_iter().map(|value| value.unwrap_or_else(|| rng.flip())).collect()
}
