//! Lists of faults: the one that a graded test leaves, and one that the user gives to choose faults.

use kensa_core::{Context, Design, Error, Result};
use kensa_engine::{Collapse, FaultList};
use kensa_formats::logs::fault_list::{self, Row};
use kensa_formats::{Source, did_you_mean, excerpt};
use kensa_model::{Artifact, Fault, Netlist, ParamKind, PassSpec};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};
use std::hash::Hash;
use std::sync::Arc;

/// The one class of a fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[allow(clippy::upper_case_acronyms, missing_docs, reason = "the industry's codes")]
pub enum Class {
    DS,
    DI,
    UD,
    AU,
    ND,
}

#[allow(missing_docs, reason = "they only spell it")]
impl Class {
    pub const ALL: [Class; 5] = [Class::DS, Class::DI, Class::UD, Class::AU, Class::ND];

    pub fn code(self) -> &'static str {
        ["DS", "DI", "UD", "AU", "ND"][self as usize]
    }

    pub fn meaning(self) -> &'static str {
        match self {
            Class::DS => "detected by simulation",
            Class::DI => "detected by implication: it breaks a chain",
            Class::UD => "undetectable: unused, tied or redundant",
            Class::AU => "untestable with these held pins and unknowns",
            Class::ND => "not detected",
        }
    }

    pub fn is_detected(self) -> bool {
        matches!(self, Class::DS | Class::DI)
    }

    fn parse(code: &str) -> Option<Self> {
        Class::ALL.into_iter().find(|class| class.code().eq_ignore_ascii_case(code.trim()))
    }
}

pub fn name(fault: Fault, netlist: &Netlist, is_transition: bool) -> String {
    if is_transition { fault.transition_name(netlist) } else { fault.name(netlist) }
}

fn check_lines<'a>(
    mut faults: impl Iterator<Item = &'a Fault>,
    netlist: &Netlist,
) -> std::result::Result<(), String> {
    if faults.all(|fault| fault.line.exists_in(netlist)) {
        Ok(())
    } else {
        Err("a fault is not in the netlist".into())
    }
}

/// Faults that share a class and a reason.
#[derive(Clone, Serialize, Deserialize)]
struct Group {
    class: Class,
    reason: String,
    faults: Vec<Fault>,
}

/// The class of every fault under the design's test.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct GradedFaults {
    is_transition: bool,
    /// The faults that were graded, unless that is all of them.
    chosen: Option<Vec<Fault>>,
    /// Those that are not DS.
    groups: Vec<Group>,
    /// In place of all that, for gates that the design does not keep: each name, class and reason.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    named: Option<Vec<(String, Class, String)>>,
}

impl Artifact for GradedFaults {
    const KIND: &'static str = "graded-faults";
    const DERIVED_FROM: &'static [&'static str] =
        &["netlist", "patterns", "sequence", "self-test", "conditional-faults"];
}

fn all_members(list: &FaultList) -> impl Iterator<Item = Fault> {
    (0..list.faults().len()).flat_map(|class| list.members(class)).copied()
}

impl GradedFaults {
    pub fn new<'a>(
        list: &FaultList,
        is_transition: bool,
        is_partial: bool,
        rest: impl Iterator<Item = (&'a [Fault], Class, &'a str)>,
    ) -> Self {
        let mut groups = std::collections::BTreeMap::<_, Vec<Fault>>::new();
        rest.for_each(|(faults, class, reason)| {
            groups.entry((class, reason)).or_default().extend(faults)
        });
        let groups = groups.into_iter().map(|((class, reason), faults)| Group {
            class,
            reason: reason.into(),
            faults,
        });
        GradedFaults {
            is_transition,
            chosen: is_partial.then(|| all_members(list).collect()),
            groups: groups.collect(),
            named: None,
        }
    }

    /// The faults of `list`, in a form that needs no netlist.
    pub fn by_name(&self, list: &FaultList, netlist: &Netlist) -> Self {
        let rows = self.rows(all_members(list).collect(), netlist);
        let named = rows.map(|(name, class, reason)| (name, class, reason.into()));
        Self::of_named(named.collect())
    }

    /// Each fault's name, class and reason.
    pub fn of_named(named: Vec<(String, Class, String)>) -> Self {
        GradedFaults { named: Some(named), ..GradedFaults::default() }
    }

    pub fn validate(&self, netlist: Option<&Netlist>) -> std::result::Result<(), String> {
        if self.named.is_some() {
            return Ok(());
        }
        check_lines(
            self.chosen.iter().flatten().chain(self.groups.iter().flat_map(|it| &it.faults)),
            netlist.ok_or("graded faults need a netlist")?,
        )
    }

    /// The name, class and reason of each of `faults`, in the order of their nets.
    fn rows<'a>(
        &'a self,
        mut faults: Vec<Fault>,
        netlist: &'a Netlist,
    ) -> impl Iterator<Item = (String, Class, &'a str)> {
        let groups = self
            .groups
            .iter()
            .flat_map(|group| group.faults.iter().map(move |fault| (fault, group)));
        let groups: FxHashMap<&Fault, &Group> = groups.collect();
        faults.sort_by_key(|fault| (fault.line.net(netlist), *fault));
        faults.into_iter().map(move |fault| {
            let (class, reason) =
                groups.get(&fault).map_or((Class::DS, ""), |it| (it.class, &it.reason));
            (name(fault, netlist, self.is_transition), class, reason)
        })
    }

    /// Every fault, as CSV.
    pub fn write(&self, design: &Design) -> Result<Vec<u8>> {
        if let Some(named) = &self.named {
            let rows =
                named.iter().map(|(name, class, reason)| (name.clone(), class.code(), &**reason));
            return Ok(fault_list::write(rows));
        }
        let netlist = design.get::<Netlist>()?;
        let faults = match &self.chosen {
            Some(faults) => faults.clone(),
            None => FaultList::new(&netlist, Collapse::None)?.faults().to_vec(),
        };
        let rows = self.rows(faults, &netlist);
        Ok(fault_list::write(rows.map(|(name, class, reason)| (name, class.code(), reason))))
    }
}

/// Shows `visit` each fault that the design's last grading covered, with its class and the reason.
pub fn each_graded_fault(design: &Design, mut visit: impl FnMut(Fault, Class, &str)) -> Result<()> {
    let graded = design.find::<GradedFaults>().filter(|graded| graded.named.is_none());
    let missing = "the netlist's faults have not been graded; run `atpg` or `fault-sim` first";
    let graded = graded.ok_or(missing.to_string())?;
    let groups = graded.groups.iter();
    let groups = groups.flat_map(|group| group.faults.iter().map(move |fault| (fault, group)));
    let groups: FxHashMap<&Fault, &Group> = groups.collect();
    let all = FaultList::new(&*design.get()?, Collapse::None)?;
    for fault in graded.chosen.as_deref().unwrap_or(all.faults()) {
        let found = groups.get(fault).map(|group| (group.class, group.reason.as_str()));
        let (class, reason) = found.unwrap_or((Class::DS, ""));
        visit(*fault, class, reason);
    }
    Ok(())
}

/// Faults that the user has listed, by name, so that the list outlives changes to the netlist.
#[derive(Clone, Serialize, Deserialize)]
pub struct ListedFaults {
    file: String,
    /// Each fault's line in the file, its name, and its class if it has one.
    faults: Vec<(usize, String, Option<Class>)>,
}

impl Artifact for ListedFaults {
    const KIND: &'static str = "fault-list";
    const DERIVED_FROM: &'static [&'static str] = &[];
}

impl ListedFaults {
    pub fn read(source: &Source) -> Result<Self> {
        let fault = |Row { line, fault, class }| match Class::parse(&class) {
            None if !class.is_empty() => Err(source
                .error_at(
                    line,
                    format!("`{}` is not a class; use DS, DI, UD, AU or ND", excerpt(&class)),
                )
                .into()),
            class => Ok((line, fault, class)),
        };
        let faults = fault_list::read(source)?.into_iter().map(fault).collect::<Result<_>>()?;
        Ok(ListedFaults { file: source.name().into(), faults })
    }
}

/// Adds the parameter that [`choose`] reads.
pub fn choice_param(spec: PassSpec) -> PassSpec {
    spec.optional(
        "faults",
        ParamKind::Text,
        "With a fault list among the inputs, the faults to work on: `listed`, which is the default; \
         `unlisted`; or those listed in some classes, as in AU,ND.",
    )
}

/// The design's fault list, and what the parameter `faults` takes of it.
struct Choice {
    listed: Arc<ListedFaults>,
    classes: Option<Vec<Class>>,
    is_unlisted: bool,
}

impl Choice {
    fn new(context: &Context<'_>) -> Result<Option<Self>> {
        let choice = context.params.text("faults");
        let Some(listed) = context.design.find::<ListedFaults>() else {
            let misuse =
                "`faults` chooses from a fault list; give one, as `-o faults=FILE.csv` writes it";
            return choice.map_or(Ok(None), |_| Err(Error::Usage(misuse.into())));
        };
        let choice = choice.unwrap_or("listed").to_lowercase();
        let classes = match choice.as_str() {
            "listed" | "unlisted" => None,
            codes => Some(codes.split(',').map(Class::parse).collect::<Option<Vec<Class>>>().ok_or_else(|| {
                Error::Usage(format!("`faults` must be listed, unlisted, or classes among DS, DI, UD, AU and ND; not `{}`", excerpt(codes)))
            })?),
        };
        Ok(Some(Choice { listed, classes, is_unlisted: choice == "unlisted" }))
    }

    /// Whether to keep each of the `known` faults, which are what `kind` says.
    fn keeps<T: Copy + Eq + Hash>(
        &self,
        known: &FxHashMap<String, T>,
        kind: &str,
    ) -> Result<impl Fn(T) -> bool + use<T>> {
        let mut named = FxHashSet::default();
        for (line, name, class) in &self.listed.faults {
            let (site, ending) = name.rsplit_once(':').unwrap_or((name, ""));
            let fault =
                known.get(name).or_else(|| known.get(&format!("{site}:{}", ending.to_lowercase())));
            let fault = fault.ok_or_else(|| {
                let hint = did_you_mean(name, known.keys());
                format!("{}:{line}: `{}` is not {kind}{hint}", self.listed.file, excerpt(name))
            })?;
            if self
                .classes
                .as_ref()
                .is_none_or(|classes| class.is_some_and(|own| classes.contains(&own)))
            {
                named.insert(*fault);
            }
        }
        let is_unlisted = self.is_unlisted;
        Ok(move |fault| named.contains(&fault) != is_unlisted)
    }

    fn announce(&self, kept: usize, all: usize, context: &Context<'_>) {
        context.session.note(&format!(
            "working on {kept} of the {all} faults, as {} says; the coverage is of those alone",
            self.listed.file
        ));
    }
}

/// The part of `list` that the design's fault list and the parameter `faults` leave.
pub fn choose(
    list: FaultList,
    netlist: &Netlist,
    is_transition: bool,
    context: &Context<'_>,
) -> Result<FaultList> {
    let Some(choice) = Choice::new(context)? else { return Ok(list) };
    let known =
        all_members(&list).map(|fault| (name(fault, netlist, is_transition), fault)).collect();
    let model =
        if is_transition { "transition fault (:str, :stf)" } else { "stuck-at fault (:sa0, :sa1)" };
    let chosen = list.filtered(choice.keeps(&known, &format!("a {model} of `{}`", netlist.name))?);
    choice.announce(chosen.uncollapsed(), list.uncollapsed(), context);
    Ok(chosen)
}

/// The same for the faults of another model: the positions of those that are left.
pub fn choose_named(names: &[&str], model: &str, context: &Context<'_>) -> Result<Vec<usize>> {
    let Some(choice) = Choice::new(context)? else { return Ok((0..names.len()).collect()) };
    let known = names.iter().map(|&name| name.into()).zip(0..).collect();
    let keeps = choice.keeps(&known, &format!("among the design's {model} faults"))?;
    let chosen = Vec::from_iter((0..names.len()).filter(|&at| keeps(at)));
    choice.announce(chosen.len(), names.len(), context);
    Ok(chosen)
}
