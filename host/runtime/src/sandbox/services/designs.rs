//! The designs that a plugin holds, and their artifacts.

use super::{Host, Served, refuse, served};
use crate::sandbox::bindings::kensa::dft::{designs, types};
use crate::sandbox::footprint;
use crate::sandbox::manifest::check_name;
use crate::sandbox::meter::Charge;
use kensa_core::{Design, Shared};
use kensa_engine::{Collapse, FaultList};
use kensa_model::{Artifact, Netlist, Patterns};
use std::collections::BTreeMap;
use std::sync::Arc;
use wasmtime::component::Resource;

/// A design as a plugin holds it.
#[derive(Clone)]
pub struct DesignHandle {
    pub(super) design: Design,
    /// Whether it is the pass's own design rather than a scratch copy.
    pub(super) is_own: bool,
    /// The memory of each artifact that the plugin caused. Copies share it.
    charges: BTreeMap<String, Arc<Charge>>,
}

impl Host {
    pub fn lend(&mut self, design: Design) -> Served<Resource<DesignHandle>> {
        self.design = design.clone();
        Ok(self.table.push(DesignHandle { design, is_own: true, charges: BTreeMap::new() })?)
    }

    pub fn take_back(&mut self) -> Design {
        std::mem::take(&mut self.design)
    }

    pub(super) fn netlist_of(&self, handle: &Resource<DesignHandle>) -> Served<Arc<Netlist>> {
        served(self.table.get(handle)?.design.get())
    }

    /// About how much memory an artifact takes.
    fn weigh(&self, design: &Design, kind: &str) -> Served<u64> {
        let bytes = match (kind, design.find::<Netlist>(), design.find::<Patterns>()) {
            (Netlist::KIND, Some(netlist), _) => {
                let nets =
                    netlist.nets.iter().map(|net| 128 + net.name.len() + 4 * net.fanin.len());
                let outputs = netlist.outputs.iter().map(|output| 64 + output.name.len());
                nets.chain(outputs).sum::<usize>() + serde_json::to_vec(&netlist.annotations)?.len()
            }
            (Patterns::KIND, _, Some(patterns)) => {
                32 * patterns.stimuli.ones().len() + patterns.stimuli.len()
            }
            _ => 2 * served(self.catalogue.json(design, kind))?.map_or(0, |json| json.len()),
        };
        Ok(bytes as u64 + 1024)
    }

    /// Makes `design` the content of a handle, and charges for what is new in it.
    pub(super) fn commit(&mut self, handle: &Resource<DesignHandle>, design: Design) -> Served<()> {
        let before = self.table.get(handle)?.design.clone();
        let changed: Vec<&str> = design.changed_since(&before).collect();
        self.table
            .get_mut(handle)?
            .charges
            .retain(|kind, _| design.has(kind) && !changed.contains(&kind.as_str()));
        for kind in changed {
            let charge = served(
                self.held_memory.charge(self.weigh(&design, kind)?, &format!("its {kind}")),
            )?;
            self.table.get_mut(handle)?.charges.insert(kind.into(), Arc::new(charge));
        }
        let held = self.table.get_mut(handle)?;
        if held.is_own {
            self.design = design.clone();
        }
        held.design = design;
        Ok(())
    }

    fn put(
        &mut self,
        handle: &Resource<DesignHandle>,
        kind: &str,
        value: Shared,
        sources: Vec<String>,
    ) -> Served<()> {
        const MAX_KINDS: usize = 256;
        let DesignHandle { design: before, is_own, .. } = self.table.get(handle)?.clone();
        let mut design = before.clone();
        let sources = self.catalogue.kind(kind).map_or(sources, kensa_core::Kind::sources);
        let (value, is_older) = self.renew(value, &design)?;
        design.put(kind, value, sources, true);
        if design.kinds().count() > MAX_KINDS {
            return refuse(format!("it made more than the limit of {MAX_KINDS} kinds of artifact"));
        }
        served(self.catalogue.check(&design, kind))?;
        // What a plugin says of a scratch design can mislead nobody else.
        if is_own {
            self.check_claims(&before, &mut design, kind, is_older)?;
        }
        self.commit(handle, design)
    }

    fn check_claims(
        &mut self,
        before: &Design,
        design: &mut Design,
        kind: &str,
        is_older: bool,
    ) -> Served<()> {
        match kind {
            Netlist::KIND => {
                let (netlist, old) = (served(design.get::<Netlist>())?, before.find::<Netlist>());
                let corrected = kensa_passes::check_netlist_claims(
                    &netlist,
                    old.as_deref(),
                    is_older,
                    &self.session,
                );
                if let Some(corrected) = served(corrected)? {
                    design.set(corrected);
                    served(self.count_message())?;
                }
                Ok(())
            }
            Patterns::KIND => served(kensa_passes::check_response_claims(design, &self.session)),
            _ if kensa_passes::HOSTS_OWN_KINDS.contains(&kind) => {
                refuse(format!("it set `{kind}`, which only the host's own passes can make"))
            }
            _ => Ok(()),
        }
    }

    /// A netlist from a plugin of another release in this release's terms, and whether its cells
    /// had to be lowered anew.
    fn renew(&self, value: Shared, design: &Design) -> Served<(Shared, bool)> {
        let Some(netlist) = value.downcast_ref::<Netlist>() else { return Ok((value, false)) };
        let renewed = netlist.renewed(design.find().as_deref());
        let renewed = served(renewed.map_err(|problem| format!("invalid netlist: {problem}")))?;
        let Some((netlist, is_lowered_anew)) = renewed else { return Ok((value, false)) };
        if is_lowered_anew {
            self.session.warn(
                "a plugin built for another release has changed the cells; parameters and \
                 attributes that its release did not know are lost",
            );
        }
        Ok((Arc::new(netlist), is_lowered_anew))
    }
}

impl designs::Host for Host {}

impl designs::HostDesign for Host {
    fn fork(&mut self, handle: Resource<DesignHandle>) -> Served<Resource<DesignHandle>> {
        let _call = self.call("designs.fork");
        let mut copy = DesignHandle { is_own: false, ..self.table.get(&handle)?.clone() };
        let charge = self
            .held_memory
            .charge(1024 * (1 + copy.design.kinds().count() as u64), "its copies of the design");
        copy.charges.insert(String::new(), Arc::new(served(charge)?));
        Ok(self.table.push(copy)?)
    }

    fn kinds(&mut self, handle: Resource<DesignHandle>) -> Served<Vec<String>> {
        let _call = self.call("designs.kinds");
        Ok(self.table.get(&handle)?.design.kinds().map(String::from).collect())
    }

    fn netlist(&mut self, handle: Resource<DesignHandle>) -> Served<Option<types::Netlist>> {
        let _call = self.call("designs.netlist");
        Ok(self.table.get(&handle)?.design.find::<Netlist>().map(|netlist| (&*netlist).into()))
    }

    fn set_netlist(
        &mut self,
        handle: Resource<DesignHandle>,
        netlist: types::Netlist,
    ) -> Served<()> {
        let _call = self.call("designs.set-netlist");
        drop(served(
            self.held_memory.charge(footprint::of_artifact(&netlist.annotations), "its netlist"),
        )?);
        self.put(&handle, Netlist::KIND, Arc::new(served(Netlist::try_from(netlist))?), Vec::new())
    }

    fn patterns(&mut self, handle: Resource<DesignHandle>) -> Served<Option<types::Patterns>> {
        let _call = self.call("designs.patterns");
        let patterns = self.table.get(&handle)?.design.find::<Patterns>();
        patterns.iter().for_each(|patterns| kensa_passes::note_longer(patterns, &self.session));
        Ok(patterns.map(|patterns| types::Patterns {
            launch: patterns.launch.into(),
            stimuli: (&patterns.stimuli).into(),
        }))
    }

    fn set_patterns(
        &mut self,
        handle: Resource<DesignHandle>,
        patterns: types::Patterns,
    ) -> Served<()> {
        let _call = self.call("designs.set-patterns");
        let mut patterns =
            Patterns::new(patterns.launch.into(), served(patterns.stimuli.try_into())?);
        // A plugin never sees the longer patterns, so it cannot mean to drop them.
        let old = self.table.get(&handle)?.design.find::<Patterns>();
        let old = old.filter(|old| old.launch == patterns.launch);
        patterns.longer = old.map(|old| old.longer.clone()).unwrap_or_default();
        self.put(&handle, Patterns::KIND, Arc::new(patterns), Vec::new())
    }

    fn artifact(&mut self, handle: Resource<DesignHandle>, kind: String) -> Served<Option<String>> {
        let _call = self.call("designs.artifact");
        served(self.catalogue.json(&self.table.get(&handle)?.design, &kind))
    }

    fn set_artifact(
        &mut self,
        handle: Resource<DesignHandle>,
        kind: String,
        json: String,
        sources: Vec<String>,
    ) -> Served<()> {
        let _call = self.call("designs.set-artifact");
        served(sources.iter().chain([&kind]).try_for_each(|name| check_name("artifact", name)))?;
        if sources.len() > 64 {
            return refuse("an artifact may be derived from at most 64 kinds");
        }
        // One of a kind that the host does not know stays text.
        let is_parsed = self.catalogue.kind(&kind).is_some();
        let bytes = if is_parsed { footprint::of_artifact(&json) } else { json.len() as u64 };
        drop(served(self.held_memory.charge(bytes, &format!("its {kind}")))?);
        let value = served(self.catalogue.parse(&kind, json))?;
        self.put(&handle, &kind, value, sources)
    }

    fn faults(
        &mut self,
        handle: Resource<DesignHandle>,
        collapse: designs::Collapse,
    ) -> Served<designs::FaultClasses> {
        let _call = self.call("designs.faults");
        let collapse = match collapse {
            designs::Collapse::None => Collapse::None,
            designs::Collapse::Buffers => Collapse::Buffers,
            designs::Collapse::Gates => Collapse::Gates,
        };
        let list = served(FaultList::new(&*self.netlist_of(&handle)?, collapse))?;
        let mut classes = designs::FaultClasses { starts: vec![0], members: Vec::new() };
        for class in 0..list.faults().len() {
            classes
                .members
                .extend(list.members(class).iter().map(|&fault| types::Fault::from(fault)));
            classes.starts.push(classes.members.len() as u32);
        }
        Ok(classes)
    }

    fn run(
        &mut self,
        handle: Resource<DesignHandle>,
        pipeline: String,
    ) -> Served<std::result::Result<String, String>> {
        let _call = self.call("designs.run");
        self.work_on(&handle, |host, design, session| host.run_pipeline(design, &pipeline, session))
    }

    fn drop(&mut self, handle: Resource<DesignHandle>) -> Served<()> {
        Ok(self.table.delete(handle).map(|_| ())?)
    }
}
