//! Conversions between the model and the WIT's types.
//!
//! The host and the SDK each generate their own copy of those types, so the one set of conversions
//! is a macro. What comes from the other side is checked for shape here, and for sense by
//! `validate`.

/// Implements the conversions for the generated module of the WIT interface `types`.
#[doc(hidden)]
#[macro_export]
macro_rules! boundary_conversions {
    ($wit:ident) => {
        $crate::boundary_conversions!(@enum $wit Gate: Input Flop Zero One Unknown Buf Not And Nand Or Nor Xor Xnor);
        $crate::boundary_conversions!(@enum $wit Logic: Zero One X);
        $crate::boundary_conversions!(@enum $wit Launch: None Capture Shift);

        impl From<$crate::Fault> for $wit::Fault {
            fn from(fault: $crate::Fault) -> Self {
                let line = match fault.line {
                    $crate::Line::Stem(net) => $wit::Line::Stem(net.0),
                    $crate::Line::Pin { reader, pin } => $wit::Line::Pin((reader.0, pin)),
                    $crate::Line::Output(output) => $wit::Line::Output(output),
                };
                Self { line, stuck: fault.stuck }
            }
        }

        impl From<$wit::Fault> for $crate::Fault {
            fn from(fault: $wit::Fault) -> Self {
                let line = match fault.line {
                    $wit::Line::Stem(net) => $crate::Line::Stem($crate::NetId(net)),
                    $wit::Line::Pin((net, pin)) => $crate::Line::Pin { reader: $crate::NetId(net), pin },
                    $wit::Line::Output(output) => $crate::Line::Output(output),
                };
                Self { line, stuck: fault.stuck }
            }
        }

        impl From<&$crate::Vectors> for $wit::Vectors {
            fn from(vectors: &$crate::Vectors) -> Self {
                let (width, count) = (vectors.width() as u32, vectors.len() as u32);
                Self { width, count, ones: vectors.ones().to_vec(), unknown: vectors.unknown().to_vec() }
            }
        }

        impl TryFrom<$wit::Vectors> for $crate::Vectors {
            type Error = String;
            fn try_from(flat: $wit::Vectors) -> ::core::result::Result<Self, String> {
                let (width, count) = (flat.width as usize, flat.count as usize);
                Self::from_words(width, count, flat.ones, flat.unknown)
                    .ok_or_else(|| format!("the wrong number of words for {count} vectors of {width} columns"))
            }
        }

        impl From<&$crate::Netlist> for $wit::Netlist {
            fn from(netlist: &$crate::Netlist) -> Self {
                let mut fanin_starts = vec![0];
                let mut fanins = Vec::new();
                for net in &netlist.nets {
                    fanins.extend(net.fanin.iter().map(|fanin| fanin.0));
                    fanin_starts.push(fanins.len() as u32);
                }
                let flop = |flop: &$crate::Flop| $wit::Flop { net: flop.net.0, scanned: flop.scanned, reset: flop.reset.into() };
                let output = |output: &$crate::Output| $wit::Output { name: output.name.clone(), net: output.net.0 };
                Self {
                    name: netlist.name.clone(),
                    gates: netlist.nets.iter().map(|net| net.gate.into()).collect(),
                    names: netlist.nets.iter().map(|net| net.name.clone()).collect(),
                    fanin_starts,
                    fanins,
                    inputs: netlist.inputs.iter().map(|input| input.0).collect(),
                    flops: netlist.flops.iter().map(flop).collect(),
                    outputs: netlist.outputs.iter().map(output).collect(),
                    annotations: serde_json::to_string(&netlist.annotations).expect("plain data"),
                }
            }
        }

        impl TryFrom<$wit::Netlist> for $crate::Netlist {
            type Error = String;
            fn try_from(flat: $wit::Netlist) -> ::core::result::Result<Self, String> {
                let starts = &flat.fanin_starts;
                if flat.names.len() != flat.gates.len() || starts.len() != flat.gates.len() + 1 {
                    return Err("a netlist needs a name for each gate, and one fanin start more".into());
                }
                if !starts.is_sorted() || starts[flat.gates.len()] as usize != flat.fanins.len() {
                    return Err("a netlist's fanin starts must rise to the number of fanins".into());
                }
                let ids = |nets: &[u32]| nets.iter().copied().map($crate::NetId).collect();
                let mut netlist = Self::new(flat.name);
                netlist.nets = (flat.names.into_iter().zip(flat.gates).zip(starts.windows(2)))
                    .map(|((name, gate), pins)| $crate::Net { name, gate: gate.into(), fanin: ids(&flat.fanins[pins[0] as usize..pins[1] as usize]) })
                    .collect();
                netlist.inputs = ids(&flat.inputs);
                netlist.flops = (flat.flops.into_iter())
                    .map(|flop| $crate::Flop { net: $crate::NetId(flop.net), scanned: flop.scanned, reset: flop.reset.into() })
                    .collect();
                netlist.outputs = (flat.outputs.into_iter())
                    .map(|output| $crate::Output { name: output.name, net: $crate::NetId(output.net) })
                    .collect();
                netlist.annotations = serde_json::from_str(&flat.annotations)
                    .map_err(|cause| format!("a netlist's annotations are unreadable: {cause}"))?;
                Ok(netlist)
            }
        }
    };
    (@enum $wit:ident $name:ident: $($case:ident)*) => {
        impl From<$crate::$name> for $wit::$name {
            fn from(value: $crate::$name) -> Self {
                match value { $($crate::$name::$case => Self::$case),* }
            }
        }

        impl From<$wit::$name> for $crate::$name {
            fn from(value: $wit::$name) -> Self {
                match value { $($wit::$name::$case => Self::$case),* }
            }
        }
    };
}
