//! Plugins: WebAssembly components that the host loads, describes and runs, trusting nothing.

mod address_space;
mod backtrace;
mod cache;
mod code;
mod footprint;
mod formats;
mod guest;
mod manifest;
mod meter;
mod printing;
#[allow(missing_docs, reason = "public only through the hidden `direct`")]
mod services;
mod wasi;

pub use address_space::spare_address_space;
pub use code::componentize;
pub(crate) use formats::Format;
pub use manifest::{COMMANDS, check_name};
pub use services::direct;

use code::Code;
use kensa_core::{Error, Pass, Result, Session};
use kensa_model::{FormatSpec, Manifest, PassSpec};
use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The version of the WIT package `kensa:dft` that this host provides.
pub const INTERFACE_VERSION: &str = "0.1.1";

#[allow(
    missing_docs,
    unsafe_code,
    clippy::all,
    clippy::undocumented_unsafe_blocks,
    reason = "generated"
)]
mod bindings {
    wasmtime::component::bindgen!({
        path: "../../wit",
        world: "plugin",
        imports: { default: trappable },
        with: {
            "kensa:dft/designs.design": super::services::DesignHandle,
            "kensa:dft/simulation.simulator": super::services::SimulatorHandle,
            "kensa:dft/sat.solver": super::services::SolverHandle,
        },
    });
}

use bindings::kensa::dft::types;

kensa_model::boundary_conversions!(types);

/// A plugin whose passes are known. Its code is compiled when one of them first runs.
#[derive(Clone)]
pub struct Plugin {
    manifest: Manifest,
    doubts: Vec<String>,
    origin: String,
    code: Arc<Code>,
}

impl Plugin {
    /// Loads a component, or a plain module built with the SDK, from a file.
    pub fn open(path: &Path, session: &Session) -> Result<Self> {
        let bytes = crate::files::read_source(path)?.bytes().to_vec();
        Self::load(&path.display().to_string(), bytes, session)
    }

    /// As [`Plugin::open`], for a file that every run loads unasked: if it was slow to fail under
    /// these limits before, it fails at once.
    pub fn open_installed(path: &Path, session: &Session) -> Result<Self> {
        let bytes = crate::files::read_source(path)?.bytes().to_vec();
        Self::load_by(&path.display().to_string(), bytes, session, describe_once)
    }

    /// Loads a component or a plain module; `origin` names it in messages.
    pub fn load(origin: &str, bytes: Vec<u8>, session: &Session) -> Result<Self> {
        Self::load_by(origin, bytes, session, describe)
    }

    fn load_by(
        origin: &str,
        bytes: Vec<u8>,
        session: &Session,
        describe: fn(&Arc<Code>, &Session) -> Result<String>,
    ) -> Result<Self> {
        let load = || {
            let code = Arc::new(Code::new(Cow::Owned(bytes))?);
            let key = format!("{}.json", code.hash());
            let json = match cache::read(session, &key) {
                Some(json) => json,
                None => {
                    let json = describe(&code, session)?.into_bytes();
                    cache::write(session, &key, &json);
                    json
                }
            };
            let manifest = manifest::parse(&json)?;
            Ok(Plugin {
                doubts: manifest::doubts(&json, &manifest),
                manifest,
                origin: origin.into(),
                code,
            })
        };
        load().map_err(|error: Error| error.within(&format!("plugin {origin}")))
    }

    /// A component that is part of the program, with the description that it gave when it was built.
    pub fn embedded(bytes: &'static [u8], description: &str) -> Result<Self> {
        let manifest = manifest::parse(description.as_bytes())?;
        Ok(Plugin {
            manifest,
            doubts: Vec::new(),
            origin: "bundled".into(),
            code: Arc::new(Code::new(Cow::Borrowed(bytes))?),
        })
    }

    /// What it says of itself.
    pub fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    /// What in its description has no effect, and so is probably a mistake.
    pub fn doubts(&self) -> &[String] {
        &self.doubts
    }

    /// Its file, or `bundled`.
    pub fn origin(&self) -> &str {
        &self.origin
    }

    /// The SHA-256 of its file, in hexadecimal.
    pub fn hash(&self) -> &str {
        self.code.hash()
    }

    /// Its file's content.
    pub fn bytes(&self) -> &[u8] {
        &self.code.bytes
    }

    /// Compiles it, and checks that the host provides all that it imports.
    pub fn check(&self, session: &Session) -> Result<()> {
        guest::describe(&self.code, session)
            .map(|_| ())
            .map_err(|error| error.within(&format!("plugin {}", self.origin)))
    }

    pub(crate) fn passes(&self) -> Vec<Pass> {
        let pass = |spec: &PassSpec| {
            let (code, own) = (Arc::clone(&self.code), spec.clone());
            Pass::new(spec.clone(), Some(self.manifest.name.clone()), move |context, catalogue| {
                guest::run_pass(&code, &own, context, catalogue)
            })
        };
        self.manifest.passes.iter().map(pass).collect()
    }

    /// Its readers, and its writers.
    pub(crate) fn formats(&self) -> [Vec<Format>; 2] {
        let format = |spec: &FormatSpec| Format {
            spec: spec.clone(),
            plugin: self.manifest.name.clone(),
            code: Arc::clone(&self.code),
        };
        [&self.manifest.readers, &self.manifest.writers]
            .map(|specs| specs.iter().map(format).collect())
    }
}

fn describe(code: &Arc<Code>, session: &Session) -> Result<String> {
    let json = guest::describe(code, session)?;
    manifest::check_length(json.as_bytes()).map(|()| json)
}

/// Remembers a failure that took long, for as long as Kensa and its limits stay the same.
fn describe_once(code: &Arc<Code>, session: &Session) -> Result<String> {
    const SLOW: Duration = Duration::from_millis(500);
    let (time, memory) = (session.limits.time.min(guest::DESCRIBE_TIME), session.limits.memory);
    let versions = format!("{}-{INTERFACE_VERSION}", kensa_core::VERSION);
    let key = format!("{}-{versions}-{}-{memory}.failure", code.hash(), time.as_millis());
    if let Some(message) = cache::read(session, &key) {
        let message = String::from_utf8_lossy(&message);
        return Err(Error::Failed(format!(
            "{message}\nthat was in an earlier run; `kensa plugin check FILE` tries it again"
        )));
    }
    let start = Instant::now();
    describe(code, session).inspect_err(|error| {
        if start.elapsed() >= SLOW.min(time) {
            cache::write(session, &key, error.to_string().as_bytes());
        }
    })
}
