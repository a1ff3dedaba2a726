//! From a plugin's bytes to code that is ready to instantiate.

use super::bindings::{Plugin, PluginPre};
use super::services::Host;
use super::{INTERFACE_VERSION, cache};
use kensa_core::{Error, Result, Session};
use sha2::{Digest, Sha256};
use std::borrow::Cow;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{LazyLock, OnceLock};
use wasmtime::component::{Component, HasSelf, Linker};
use wasmtime::{Config, Engine};

const MAX_BYTES: usize = 256 << 20;
/// The native stack that a plugin's calls may use.
pub const STACK_BYTES: usize = 8 << 20;

static ENGINE: LazyLock<std::result::Result<Engine, String>> = LazyLock::new(|| {
    let mut config = Config::new();
    config.epoch_interruption(true).max_wasm_stack(STACK_BYTES).async_stack_size(2 * STACK_BYTES);
    // The same plugin must give the same bytes on every machine.
    config.cranelift_nan_canonicalization(true).relaxed_simd_deterministic(true);
    config.wasm_backtrace_max_frames(std::num::NonZeroUsize::new(super::backtrace::MAX_FRAMES));
    super::address_space::configure(&mut config);
    Engine::new(&config).map_err(|cause| format!("WebAssembly cannot run here: {cause:#}"))
});

pub fn engine() -> Result<&'static Engine> {
    Ok(ENGINE.as_ref().map_err(String::clone)?)
}

pub struct Code {
    pub bytes: Cow<'static, [u8]>,
    hash: OnceLock<String>,
    linked: OnceLock<Result<PluginPre<Host>>>,
}

impl Code {
    pub fn new(bytes: Cow<'static, [u8]>) -> Result<Self> {
        if !bytes.starts_with(b"\0asm") {
            return Err(Error::Failed(
                "not WebAssembly; give the .wasm file that the build made".into(),
            ));
        }
        if bytes.len() > MAX_BYTES {
            return Err(Error::Failed(format!("larger than the limit of {} MiB", MAX_BYTES >> 20)));
        }
        Ok(Code { bytes, hash: OnceLock::new(), linked: OnceLock::new() })
    }

    pub fn hash(&self) -> &str {
        self.hash.get_or_init(|| format!("{:x}", Sha256::digest(&self.bytes)))
    }

    pub fn linked(&self, session: &Session) -> Result<&PluginPre<Host>> {
        self.linked.get_or_init(|| link(&self.compiled(session)?)).as_ref().map_err(Error::clone)
    }

    fn compiled(&self, session: &Session) -> Result<Component> {
        let engine = engine()?;
        let mut settings = DefaultHasher::new();
        engine.precompile_compatibility_hash().hash(&mut settings);
        let key = format!("{}-{:016x}.code", self.hash(), settings.finish());
        #[allow(unsafe_code, reason = "loads precompiled code")]
        // SAFETY: the checksum shows that these are the bytes that `serialize` gave below, and
        // only the user can write to the cache.
        let cached = cache::read(session, &key)
            .and_then(|code| unsafe { Component::deserialize(engine, code) }.ok());
        if let Some(component) = cached {
            return Ok(component);
        }
        let invalid = |cause: String| {
            Error::Failed(format!("not a valid plugin: {cause}; build it again with the SDK"))
        };
        let is_module = self.bytes.get(4..8) == Some(&[1, 0, 0, 0]);
        let bytes = match is_module {
            true => Cow::Owned(componentize(&self.bytes).map_err(invalid)?),
            false => Cow::Borrowed(&*self.bytes),
        };
        let component =
            Component::new(engine, bytes).map_err(|cause| invalid(format!("{cause:#}")))?;
        if let Ok(code) = component.serialize() {
            cache::write(session, &key, &code);
        }
        Ok(component)
    }
}

/// Wraps a plain module, which carries the description of its interface, as a component.
pub fn componentize(module: &[u8]) -> std::result::Result<Vec<u8>, String> {
    let printing = super::printing::redirected(module);
    let module = printing.as_deref().unwrap_or(module);
    let mut encoder = wit_component::ComponentEncoder::default();
    encoder
        .validate(true)
        .module(module)
        .and_then(|encoder| encoder.encode())
        .map_err(|cause| format!("{cause:#}"))
}

/// Whether a plugin built against `version` runs here: its series, by Cargo's rule, and no newer.
fn is_supported(version: &str) -> bool {
    let parts =
        |text: &str| text.split('.').map(|part| part.parse().ok()).collect::<Option<Vec<u32>>>();
    let (Some(theirs), Some(ours)) = (parts(version), parts(INTERFACE_VERSION)) else {
        return false;
    };
    let series = if ours[0] == 0 { 2 } else { 1 };
    theirs.get(..series) == ours.get(..series) && theirs <= ours
}

fn link(component: &Component) -> Result<PluginPre<Host>> {
    let engine = component.engine();
    let shape = component.component_type();
    for (name, _) in shape.exports(engine).chain(shape.imports(engine)) {
        let version = name
            .strip_prefix("kensa:dft/")
            .map(|rest| rest.split_once('@').map_or("none", |split| split.1));
        if let Some(version) = version.filter(|version| !is_supported(version)) {
            return Err(Error::Failed(format!(
                "built for interface version {version}, but this Kensa provides {INTERFACE_VERSION}; \
                 rebuild the plugin with this Kensa's SDK, or upgrade Kensa"
            )));
        }
    }
    let mut linker = Linker::new(engine);
    let instance = wasmtime_wasi::p2::add_to_linker_sync(&mut linker)
        .and_then(|()| Plugin::add_to_linker::<_, HasSelf<_>>(&mut linker, |host| host))
        .and_then(|()| linker.instantiate_pre(component))
        .map_err(|cause| format!("it needs what the sandbox does not provide: {cause:#}"))?;
    Ok(PluginPre::new(instance)
        .map_err(|cause| format!("it does not export `kensa:dft/passes`: {cause:#}"))?)
}
