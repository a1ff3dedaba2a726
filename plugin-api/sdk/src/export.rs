//! Turns a list of passes into the exports of a component.

use crate::bindings::kensa::dft::{designs, session};
use crate::{Design, Result};
use kensa_model::{Manifest, Params, PassSpec, Report};

/// The description of a pass, and the function that runs it.
pub type Pass = (fn() -> PassSpec, fn(&mut Design, &Params) -> Result<Report>);

/// Exports passes, each given as `(spec, run)`. The plugin takes the name of its package, less
/// any `kensa-` in front.
#[macro_export]
macro_rules! plugin {
    ($(($spec:expr, $run:expr)),+ $(,)?) => {
        /// The passes of this plugin.
        pub const PASSES: &[$crate::Pass] = &[$(($spec, $run)),+];

        #[cfg(target_arch = "wasm32")]
        const _: () = {
            struct Plugin;

            impl $crate::bindings::exports::kensa::dft::passes::Guest for Plugin {
                fn describe() -> String {
                    $crate::describe(env!("CARGO_PKG_NAME"), env!("CARGO_PKG_VERSION"), PASSES)
                }

                fn run(
                    name: String,
                    params: Vec<(String, String)>,
                    design: $crate::bindings::kensa::dft::designs::Design,
                ) -> ::core::result::Result<String, String> {
                    $crate::run(PASSES, &name, params, design)
                }
            }

            $crate::bindings::export_plugin!(Plugin);
        };
    };
}

fn report_panics() {
    std::panic::set_hook(Box::new(|panic| {
        let message = panic.payload_as_str().unwrap_or("(no message)");
        let place = panic.location().map(|place| format!(" at {place}")).unwrap_or_default();
        session::panicked(&format!("{message}{place}"));
    }));
}

/// The export `describe`.
pub fn describe(package: &str, version: &str, passes: &[Pass]) -> String {
    report_panics();
    let mut manifest = Manifest::default();
    manifest.name =
        package.strip_prefix("kensa-").unwrap_or(package).replace('_', "-").to_lowercase();
    manifest.version = version.into();
    manifest.passes = passes.iter().map(|(spec, _)| spec()).collect();
    serde_json::to_string(&manifest).expect("plain data")
}

/// The export `run`.
pub fn run(
    passes: &[Pass],
    name: &str,
    params: Vec<(String, String)>,
    design: designs::Design,
) -> std::result::Result<String, String> {
    report_panics();
    let (_, run) = passes.iter().find(|(spec, _)| spec().name == name).ok_or("no such pass")?;
    let report = run(&mut Design(design), &Params(params.into_iter().collect()));
    serde_json::to_string(&report.map_err(|error| error.to_string())?)
        .map_err(|error| error.to_string())
}
