//! The one list of passes, artifact kinds and file formats, native or not.

use crate::design::Shared;
use crate::shard::{self, Share};
use crate::{Design, Error, Reader, Result, Session, Writer, did_you_mean};
use kensa_model::{Artifact, Params, PassSpec, Report};
use std::sync::Arc;

/// What edits and the native passes that a plugin runs may leave behind, without its declaring it.
const BY_PRODUCTS: [&str; 3] = ["graded-faults", "protocol", "reference"];

/// What a native pass works on.
pub struct Context<'a> {
    /// A copy of the design, which replaces the original if the pass succeeds.
    pub design: &'a mut Design,
    /// The checked parameters.
    pub params: &'a Params,
    /// The settings of the run.
    pub session: &'a Session,
}

type Run = dyn Fn(&mut Context<'_>, &Catalogue) -> Result<Report> + Send + Sync;

/// A pass: its description, where it came from, and its code.
#[derive(Clone)]
pub struct Pass {
    /// The description.
    pub spec: PassSpec,
    /// The plugin's name; `None` for a native pass.
    pub plugin: Option<String>,
    run: Arc<Run>,
}

impl Pass {
    /// A pass whose code may use the catalogue, as a plugin's does.
    pub fn new(
        spec: PassSpec,
        plugin: Option<String>,
        run: impl Fn(&mut Context<'_>, &Catalogue) -> Result<Report> + Send + Sync + 'static,
    ) -> Self {
        Pass { spec, plugin, run: Arc::new(run) }
    }
}

type Check = dyn Fn(&Shared, &Design) -> std::result::Result<(), String> + Send + Sync;

/// An artifact kind that the host knows, and so checks.
#[derive(Clone)]
pub struct Kind {
    /// Its name.
    pub name: &'static str,
    derived_from: &'static [&'static str],
    to_json: fn(&Shared) -> serde_json::Result<String>,
    from_json: fn(&str) -> serde_json::Result<Shared>,
    check: Arc<Check>,
}

impl Kind {
    /// The kinds whose replacement drops it.
    pub fn sources(&self) -> Vec<String> {
        self.derived_from.iter().map(|&kind| kind.into()).collect()
    }
}

/// The passes, artifact kinds and file formats.
#[derive(Clone, Default)]
pub struct Catalogue {
    passes: Vec<Pass>,
    /// The kinds, each after those that its check relies on.
    pub kinds: Vec<Kind>,
    /// The input formats, in the order in which they are read.
    pub readers: Vec<Reader>,
    /// The output formats, the preferred first.
    pub writers: Vec<Writer>,
    /// Each kind that a plugin reads from files, with an extension of those.
    pub read_by_plugins: Vec<(String, String)>,
}

impl Catalogue {
    /// Adds a native pass. Plugins can run it too, so it must not touch files.
    pub fn add_pass(&mut self, spec: PassSpec, run: fn(&mut Context<'_>) -> Result<Report>) {
        let pass = Pass::new(spec, None, move |context, _| run(context));
        assert!(self.insert(vec![pass]).is_ok(), "native passes have distinct names");
    }

    /// Adds all of `passes` or, if one's name is taken, none; the error is the pass that has it.
    pub fn insert(&mut self, passes: Vec<Pass>) -> std::result::Result<(), Box<Pass>> {
        for (at, Pass { spec, .. }) in passes.iter().enumerate() {
            let mut others = self.passes.iter().chain(&passes[..at]);
            if let Some(other) = others.find(|other| other.spec.name == spec.name) {
                return Err(Box::new(other.clone()));
            }
        }
        self.passes.extend(passes);
        Ok(())
    }

    /// Adds an artifact kind. `check` sees each artifact that a pass or a plugin makes, with the
    /// rest of the design, and must refuse whatever could make the host misbehave.
    pub fn add_kind<T: Artifact>(
        &mut self,
        check: fn(&T, &Design) -> std::result::Result<(), String>,
    ) {
        fn typed<T: Artifact>(value: &Shared) -> &T {
            value.downcast_ref().expect("each kind has one type")
        }
        self.kinds.push(Kind {
            name: T::KIND,
            derived_from: T::DERIVED_FROM,
            to_json: |value| serde_json::to_string(typed::<T>(value)),
            from_json: |json| Ok(Arc::new(serde_json::from_str::<T>(json)?)),
            check: Arc::new(move |value, design| check(typed(value), design)),
        });
    }

    /// Adds an input format.
    pub fn add_reader(&mut self, reader: Reader) {
        self.readers.push(reader);
    }

    /// Adds an output format. Of those that share an extension, the earliest is preferred.
    pub fn add_writer(&mut self, writer: Writer) {
        self.writers.push(writer);
    }

    /// Every pass.
    pub fn passes(&self) -> &[Pass] {
        &self.passes
    }

    /// The pass of this name.
    pub fn pass(&self, name: &str) -> Result<&Pass> {
        self.passes.iter().find(|pass| pass.spec.name == name).ok_or_else(|| {
            let hint = did_you_mean(name, self.passes.iter().map(|pass| &pass.spec.name));
            let hint = if hint.is_empty() { "; `kensa passes` lists them".into() } else { hint };
            Error::Usage(format!("unknown pass `{}`{hint}", kensa_formats::excerpt(name)))
        })
    }

    /// The kind of this name, if the host knows it.
    pub fn kind(&self, name: &str) -> Option<&Kind> {
        self.kinds.iter().find(|kind| kind.name == name)
    }

    /// An artifact from JSON. One of a kind that the host does not know stays text.
    pub fn parse(&self, name: &str, json: String) -> Result<Shared> {
        let parsed = match self.kind(name) {
            Some(kind) => (kind.from_json)(&json),
            None => serde_json::from_str::<serde::de::IgnoredAny>(&json)
                .map(|_| Arc::new(json) as Shared),
        };
        parsed.map_err(|cause| Error::Failed(format!("invalid {name}: {cause}")))
    }

    /// The artifact of one kind as JSON, if the design has it.
    pub fn json(&self, design: &Design, name: &str) -> Result<Option<String>> {
        let Some(value) = design.shared(name) else { return Ok(None) };
        Ok(match self.kind(name) {
            Some(kind) => Some((kind.to_json)(&value).map_err(|cause| cause.to_string())?),
            None => value.downcast_ref::<String>().cloned(),
        })
    }

    /// Checks the artifact of one kind, if the host knows that kind.
    pub fn check(&self, design: &Design, name: &str) -> Result<()> {
        let (Some(kind), Some(value)) = (self.kind(name), design.peek(name)) else {
            return Ok(());
        };
        (kind.check)(&value, design)
            .map_err(|problem| Error::Failed(format!("invalid {name}: {problem}")))
    }

    /// Runs one pass. If it fails, `design` is as it was.
    pub fn run(
        &self,
        pass: &Pass,
        params: &Params,
        design: &mut Design,
        session: &Session,
    ) -> Result<Report> {
        self.check_needs(&pass.spec, params, |kind| design.has(kind))?;
        let mut draft = design.clone();
        let report = (pass.run)(&mut Context { design: &mut draft, params, session }, self)?;
        for kind in draft.changed_since(design) {
            let is_findings = kind == shard::KIND && matches!(session.share, Share::Part(_));
            if !is_findings
                && !BY_PRODUCTS.contains(&kind)
                && !pass.spec.products().any(|made| made == kind)
            {
                return Err(Error::Failed(format!(
                    "it made `{kind}`, which is not in its `makes`"
                )));
            }
            self.check(&draft, kind)?;
        }
        report.validate()?;
        *design = draft;
        Ok(report)
    }

    /// Fails unless `has` says that each need of a pass is met.
    pub fn check_needs(
        &self,
        spec: &PassSpec,
        params: &Params,
        has: impl Fn(&str) -> bool,
    ) -> Result<()> {
        for need in &spec.needs {
            let lifted = need.unless.as_ref().is_some_and(|name| params.text(name).is_some());
            if !lifted && !need.any_of.iter().any(|kind| has(kind)) {
                let mut remedy =
                    self.how_to_get(need.any_of.first().map_or("", String::as_str), &spec.name);
                if let Some(name) = &need.unless {
                    remedy += &format!(", or set `{name}`");
                }
                return Err(Error::Usage(format!("needs {}; {remedy}", need.any_of.join(" or "))));
            }
        }
        Ok(())
    }

    /// The files and passes that supply an artifact that `user` lacks.
    pub fn how_to_get(&self, kind: &str, user: &str) -> String {
        let readers = self.readers.iter().filter(|reader| reader.makes == kind);
        let foreign = self.read_by_plugins.iter().filter(|(made, _)| made == kind);
        let extensions = readers.flat_map(|reader| reader.extensions).copied();
        let extensions = extensions.chain(foreign.map(|(_, end)| end.as_str()));
        let extensions: Vec<String> = extensions.map(|end| format!(".{end}")).collect();
        let needs_it = |spec: &PassSpec| spec.needs.iter().any(|need| need.any_of == [kind]);
        let makers: Vec<String> = (self.passes.iter().map(|pass| &pass.spec))
            .filter(|spec| {
                spec.name != user && spec.products().any(|made| made == kind) && !needs_it(spec)
            })
            .map(|spec| format!("`{}`", spec.name))
            .collect();
        let mut ways = Vec::new();
        if !extensions.is_empty() {
            ways.push(format!("give a file ({})", extensions.join(" ")));
        }
        if !makers.is_empty() {
            ways.push(format!("run {} first", makers.join(" or ")));
        }
        if ways.is_empty() {
            "no file or loaded pass supplies it".into()
        } else {
            ways.join(", or ")
        }
    }
}
