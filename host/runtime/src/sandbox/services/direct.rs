//! The services without the sandbox, for the Python module: a pass tried there meets the code that
//! will serve its component. Nothing here is part of the stable interface.

pub use super::{DesignHandle, Host};
pub use crate::sandbox::bindings::kensa::dft as interface;
pub use kensa_passes::settle_claims;

use crate::Registry;
use crate::sandbox::{code, manifest};
use kensa_core::{Catalogue, Context, Design, Error, Pass, Result};
use kensa_model::Report;
use wasmtime::component::Resource;

impl Host {
    pub fn design_of(&self, handle: &Resource<DesignHandle>) -> wasmtime::Result<Design> {
        Ok(self.table.get(handle)?.design.clone())
    }

    /// Gives a handle a design that the host has made or checked.
    pub fn replace(
        &mut self,
        handle: &Resource<DesignHandle>,
        design: Design,
    ) -> wasmtime::Result<()> {
        self.table.get_mut(handle)?.design = design;
        Ok(())
    }
}

pub fn catalogue(registry: &Registry) -> &Catalogue {
    &registry.catalogue
}

/// Adds the passes of a plugin's description, whose claims are verified as a plugin's are. `run`
/// gets the name of the one to run.
pub fn add_passes(
    registry: &mut Registry,
    description: &str,
    run: impl Fn(&str, &mut Context<'_>, &Catalogue) -> Result<Report> + Clone + Send + Sync + 'static,
) -> Result<()> {
    let manifest = manifest::parse(description.as_bytes())?;
    let passes = manifest.passes.into_iter().map(|spec| {
        let (run, own) = (run.clone(), spec.clone());
        Pass::new(spec, Some(manifest.name.clone()), move |context, catalogue| {
            let (before, mut inner) = (context.design.clone(), context.session.clone());
            inner.callers.push(own.name.clone());
            let Context { design, params, session } = context;
            let report =
                run(&own.name, &mut Context { design, params, session: &inner }, catalogue)?;
            if session.callers.is_empty() {
                let defaults = kensa_core::params::resolve(&own, &[])?;
                let given =
                    params.0.iter().filter(|(name, value)| defaults.text(name) != Some(value));
                let said = Vec::from_iter(given.map(|(_, value)| value.as_str()));
                settle_claims(&before, design, &said, session)?;
            }
            Ok(report)
        })
    });
    registry.catalogue.insert(passes.collect()).map_err(|taken| {
        Error::Usage(format!("there is a pass `{}` already; rename yours", taken.spec.name))
    })
}

/// Has every running plugin look at its session's control.
pub fn nudge_plugins() {
    code::engine().into_iter().for_each(wasmtime::Engine::increment_epoch);
}
