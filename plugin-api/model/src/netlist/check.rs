//! Validation: everything that the engines and writers assume of a netlist.

use super::{Gate, NetId, Netlist};
use crate::texts::Repeats;
use rustc_hash::FxHashSet;

/// Why a netlist cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NetlistError {
    /// The nets of a combinational loop, in the direction the signal flows.
    #[error("combinational loop: {}; break it, or put a flip-flop in it", spell_loop(.0))]
    Loop(Vec<String>),
    /// Anything else, in words.
    #[error("{0}")]
    Invalid(String),
}

fn spell_loop(nets: &[String]) -> String {
    const SHOWN: usize = 24;
    let mut names: Vec<String> = nets.iter().take(SHOWN).cloned().collect();
    if nets.len() > SHOWN {
        names.push(format!("({} more)", nets.len() - SHOWN));
    }
    names.extend(nets.first().cloned());
    names.join(" -> ")
}

impl Netlist {
    /// The most nets a netlist may have.
    pub const MAX_NETS: usize = 50_000_000;
    /// The longest name, in bytes.
    pub const MAX_NAME: usize = 4096;

    /// Checks names, indices, fanin counts, annotations and the absence of combinational loops.
    pub fn validate(&self) -> Result<(), NetlistError> {
        self.check_nets().and_then(|()| self.check_ports()).map_err(NetlistError::Invalid)?;
        self.evaluation_order()?;
        self.check_annotations().map_err(NetlistError::Invalid)
    }

    /// Whether `name` can name a net or a port.
    pub fn check_name(name: &str) -> Result<(), String> {
        if name.len() > Self::MAX_NAME {
            return Err(format!("a name is longer than the limit of {} bytes", Self::MAX_NAME));
        }
        let is_plain = name.bytes().all(|byte| byte.is_ascii_graphic());
        let is_odd = |letter: char| letter.is_whitespace() || letter.is_control();
        if name.is_empty() || !is_plain && name.chars().any(is_odd) {
            return Err(format!("the name {name:?} is empty, or has a space or control character"));
        }
        Ok(())
    }

    fn check_id(&self, net: NetId, user: &str) -> Result<(), String> {
        if net.index() < self.nets.len() {
            return Ok(());
        }
        Err(format!("`{user}` refers to net {}, but there are {} nets", net.0, self.nets.len()))
    }

    fn check_nets(&self) -> Result<(), String> {
        if self.nets.len() > Self::MAX_NETS {
            return Err(format!("more nets than the limit of {}", Self::MAX_NETS));
        }
        if self.name.len() > Self::MAX_NAME || self.name.chars().any(char::is_control) {
            return Err("the design's name is too long, or has a control character".into());
        }
        let repeats = Repeats::among(self.nets.iter().map(|net| net.name.as_str()));
        let mut names = FxHashSet::default();
        for net in &self.nets {
            Self::check_name(&net.name)?;
            if repeats.may_have(&net.name) && !names.insert(net.name.as_str()) {
                return Err(format!("two nets are named `{}`", net.name));
            }
            let pins = net.fanin.len();
            let fits = match net.gate {
                Gate::Input | Gate::Zero | Gate::One | Gate::Unknown => pins == 0,
                Gate::Flop | Gate::Buf | Gate::Not => pins == 1,
                _ => pins >= 1,
            };
            if !fits {
                return Err(format!("the {:?} gate `{}` has {pins} inputs", net.gate, net.name));
            }
            net.fanin.iter().try_for_each(|&fanin| self.check_id(fanin, &net.name))?;
        }
        Ok(())
    }

    fn check_ports(&self) -> Result<(), String> {
        for output in &self.outputs {
            Self::check_name(&output.name)?;
            self.check_id(output.net, &output.name)?;
        }
        let flops = self.flops.iter().map(|flop| flop.net).collect();
        for (list, gate, mut listed) in
            [("inputs", Gate::Input, self.inputs.clone()), ("flops", Gate::Flop, flops)]
        {
            listed.sort_unstable();
            if !self.ids().filter(|&net| self[net].gate == gate).eq(listed) {
                return Err(format!("`{list}` must list each {gate:?} net once, and no other"));
            }
        }
        Ok(())
    }

    fn check_annotations(&self) -> Result<(), String> {
        let notes = &self.annotations;
        if notes.sites.len().max(notes.origins.len()) > self.nets.len() {
            return Err("the annotations describe more nets than there are".into());
        }
        if notes.origins.iter().flatten().any(|&at| at as usize >= notes.origin_names.len()) {
            return Err("a net's origin is not among the origin names".into());
        }
        notes.test.validate(self)?;
        notes.mapping.as_ref().map_or(Ok(()), |mapping| mapping.validate(self))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pair() -> Netlist {
        let mut netlist = Netlist::new("pair");
        let a = netlist.add("a", Gate::Input, &[]);
        let b = netlist.add("b", Gate::Not, &[a]);
        let c = netlist.add("c", Gate::And, &[a, b]);
        netlist.add_output("c", c);
        netlist
    }

    #[test]
    fn a_loop_is_named_in_signal_order_and_a_flip_flop_breaks_it() {
        let mut netlist = pair();
        netlist.nets[1].fanin[0] = NetId(2);
        let message = netlist.validate().unwrap_err().to_string();
        assert!(message.contains("c -> b -> c"), "{message}");
        netlist.nets[1].fanin[0] = netlist.add("q", Gate::Flop, &[NetId(2)]);
        assert_eq!(netlist.validate(), Ok(()));
    }

    #[test]
    fn each_broken_invariant_is_refused() {
        let breaks: [fn(&mut Netlist); 8] = [
            |n| n.nets[2].fanin[0] = NetId(9),
            |n| n.nets[1].fanin.clear(),
            |n| n.nets[1].name = "a".into(),
            |n| n.nets[1].name = "two words".into(),
            |n| n.outputs[0].net = NetId(3),
            |n| n.inputs.push(NetId(0)),
            |n| n.inputs.clear(),
            |n| n.set_origin(NetId(0), 0),
        ];
        for (at, spoil) in breaks.iter().enumerate() {
            let mut netlist = pair();
            spoil(&mut netlist);
            assert!(netlist.validate().is_err(), "break {at}");
        }
    }
}
