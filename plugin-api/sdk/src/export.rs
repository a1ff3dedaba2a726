//! Turns a list of passes into the exports of a component.

use crate::bindings::kensa::dft::{designs, session};
use crate::files::{self, File, Reader, Writer};
use crate::{Design, Result};
use kensa_model::{Manifest, Params, PassSpec, Report};

/// The description of a pass, and the function that runs it.
pub type Pass = (fn() -> PassSpec, fn(&mut Design, &Params) -> Result<Report>);

/// Exports passes, each given as `(spec, run)`. The plugin takes the name of its package, less
/// any `kensa-` in front.
///
/// Formats follow the passes: `plugin!((spec, run); readers: (format, read); writers: (format, write))`.
/// See [`Reader`] and [`Writer`].
#[macro_export]
macro_rules! plugin {
    ($(($spec:expr, $run:expr)),* $(,)?) => {
        $crate::plugin!($(($spec, $run)),*; readers: ; writers:);
    };
    ($(($spec:expr, $run:expr)),* $(,)?; readers: $(($read_spec:expr, $read:expr)),* $(,)?) => {
        $crate::plugin!($(($spec, $run)),*; readers: $(($read_spec, $read)),*; writers:);
    };
    ($(($spec:expr, $run:expr)),* $(,)?; writers: $(($write_spec:expr, $write:expr)),* $(,)?) => {
        $crate::plugin!($(($spec, $run)),*; readers: ; writers: $(($write_spec, $write)),*);
    };
    (
        $(($spec:expr, $run:expr)),* $(,)?;
        readers: $(($read_spec:expr, $read:expr)),* $(,)?;
        writers: $(($write_spec:expr, $write:expr)),* $(,)?
    ) => {
        /// The passes of this plugin.
        pub const PASSES: &[$crate::Pass] = &[$(($spec, $run)),*];
        /// All that this plugin exports.
        pub const EXPORTS: $crate::Exports = $crate::Exports {
            passes: PASSES,
            readers: &[$(($read_spec, $read)),*],
            writers: &[$(($write_spec, $write)),*],
        };

        #[cfg(target_arch = "wasm32")]
        const _: () = {
            struct Plugin;

            impl $crate::bindings::exports::kensa::dft::passes::Guest for Plugin {
                fn describe() -> String {
                    EXPORTS.describe(env!("CARGO_PKG_NAME"), env!("CARGO_PKG_VERSION"))
                }

                fn run(
                    name: String,
                    params: Vec<(String, String)>,
                    design: $crate::bindings::kensa::dft::designs::Design,
                ) -> ::core::result::Result<String, String> {
                    EXPORTS.run(&name, params, design)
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

/// The host sends here what `println!` and its kin would throw away on this target.
#[cfg(all(target_arch = "wasm32", target_os = "unknown"))]
#[allow(unsafe_code, reason = "the host finds it by its name")]
#[unsafe(no_mangle)]
pub fn kensa_print(text: std::fmt::Arguments<'_>) {
    session::print(&text.to_string());
}

/// What [`plugin!`] was given.
pub struct Exports<'a> {
    /// The passes.
    pub passes: &'a [Pass],
    /// The formats that it reads.
    pub readers: &'a [Reader],
    /// Those that it writes.
    pub writers: &'a [Writer],
}

impl Exports<'_> {
    /// The export `describe`.
    pub fn describe(&self, package: &str, version: &str) -> String {
        report_panics();
        let mut manifest = Manifest::default();
        manifest.name =
            package.strip_prefix("kensa-").unwrap_or(package).replace('_', "-").to_lowercase();
        manifest.version = version.into();
        manifest.passes = self.passes.iter().map(|(spec, _)| spec()).collect();
        manifest.readers = self.readers.iter().map(|(spec, _)| spec()).collect();
        manifest.writers = self.writers.iter().map(|(spec, _)| spec()).collect();
        serde_json::to_string(&manifest).expect("plain data")
    }

    /// The export `run`.
    pub fn run(
        &self,
        name: &str,
        params: Vec<(String, String)>,
        design: designs::Design,
    ) -> std::result::Result<String, String> {
        report_panics();
        let report =
            self.dispatch(name, &Params(params.into_iter().collect()), &mut Design(design));
        serde_json::to_string(&report.map_err(|error| error.to_string())?)
            .map_err(|error| error.to_string())
    }

    fn dispatch(&self, name: &str, params: &Params, design: &mut Design) -> Result<Report> {
        const UNKNOWN: &str = "no such pass or format";
        if let Some(name) = name.strip_prefix("read:") {
            let (_, read) =
                self.readers.iter().find(|(spec, _)| spec().name == name).ok_or(UNKNOWN)?;
            read(design, &File::all()).map(|()| Report::new())
        } else if let Some(name) = name.strip_prefix("write:") {
            let (_, write) =
                self.writers.iter().find(|(spec, _)| spec().name == name).ok_or(UNKNOWN)?;
            files::write(&write(design)?);
            Ok(Report::new())
        } else {
            let (_, run) =
                self.passes.iter().find(|(spec, _)| spec().name == name).ok_or(UNKNOWN)?;
            run(design, params)
        }
    }
}

/// The export `describe` of a plugin without formats.
pub fn describe(package: &str, version: &str, passes: &[Pass]) -> String {
    Exports { passes, readers: &[], writers: &[] }.describe(package, version)
}

/// Its export `run`.
pub fn run(
    passes: &[Pass],
    name: &str,
    params: Vec<(String, String)>,
    design: designs::Design,
) -> std::result::Result<String, String> {
    Exports { passes, readers: &[], writers: &[] }.run(name, params, design)
}
