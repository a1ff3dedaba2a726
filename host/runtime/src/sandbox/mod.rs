//! Plugins: WebAssembly components that the host loads, describes and runs, trusting nothing.

mod address_space;
mod cache;
mod code;
mod guest;
mod manifest;
mod meter;
mod services;
mod wasi;

pub use address_space::spare_address_space;
pub use code::componentize;
pub use manifest::{COMMANDS, check_name};

use code::Code;
use kensa_core::{Error, Pass, Result, Session};
use kensa_model::{Manifest, PassSpec};
use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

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
    origin: String,
    code: Arc<Code>,
}

impl Plugin {
    /// Loads a component, or a plain module built with the SDK, from a file.
    pub fn open(path: &Path, session: &Session) -> Result<Self> {
        let bytes = crate::files::read_source(path)?.bytes().to_vec();
        Self::load(&path.display().to_string(), bytes, session)
    }

    /// Loads a component or a plain module; `origin` names it in messages.
    pub fn load(origin: &str, bytes: Vec<u8>, session: &Session) -> Result<Self> {
        let load = || {
            let code = Arc::new(Code::new(Cow::Owned(bytes))?);
            let key = format!("{}.json", code.hash());
            let cached = cache::read(session, &key).and_then(|json| manifest::parse(&json).ok());
            let manifest = match cached {
                Some(manifest) => manifest,
                None => {
                    let json = guest::describe(&code, session)?;
                    let manifest = manifest::parse(json.as_bytes())?;
                    cache::write(session, &key, json.as_bytes());
                    manifest
                }
            };
            Ok(Plugin { manifest, origin: origin.into(), code })
        };
        load().map_err(|error: Error| error.within(&format!("plugin {origin}")))
    }

    /// A component that is part of the program, with the description that it gave when it was built.
    pub fn embedded(bytes: &'static [u8], description: &str) -> Result<Self> {
        let manifest = manifest::parse(description.as_bytes())?;
        Ok(Plugin {
            manifest,
            origin: "bundled".into(),
            code: Arc::new(Code::new(Cow::Borrowed(bytes))?),
        })
    }

    /// What it says of itself.
    pub fn manifest(&self) -> &Manifest {
        &self.manifest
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
            let (code, name) = (Arc::clone(&self.code), spec.name.clone());
            Pass::new(spec.clone(), Some(self.manifest.name.clone()), move |context, catalogue| {
                guest::run(&code, &name, context, catalogue)
            })
        };
        self.manifest.passes.iter().map(pass).collect()
    }
}
