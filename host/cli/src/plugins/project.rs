//! Writes a new plugin project. The SDK is not on crates.io, so the project gets a copy.

use crate::terminal::inert;
use kensa_runtime::{Error, Registry, Result, check_name};
use std::path::Path;

/// The path and content of each file of the interface, the model and the SDK.
const KIT: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/kit.rs"));

const TEMPLATE: [(&str, &str); 5] = [
    ("Cargo.toml", include_str!("../../template/manifest.toml")),
    ("README.md", include_str!("../../template/readme.md")),
    ("src/lib.rs", include_str!("../../template/lib.rs")),
    ("example.bench", include_str!("../../template/example.bench")),
    (".gitignore", "/target\n"),
];

/// Crates that a project depends on, or that Cargo keeps for itself.
const CRATES: [&str; 11] = [
    "kensa-plugin",
    "kensa-model",
    "serde",
    "petgraph",
    "test",
    "std",
    "core",
    "alloc",
    "self",
    "build",
    "deps",
];

pub fn create(folder: &Path, registry: &Registry) -> Result<String> {
    let name = folder.file_name().unwrap_or_default().to_string_lossy();
    check_name("plugin", &name).map_err(Error::Usage)?;
    let is_taken = registry.pass(&name).is_ok()
        || registry.plugins().iter().any(|it| it.manifest().name == name);
    if is_taken || kensa_runtime::COMMANDS.iter().chain(&CRATES).any(|taken| *taken == name) {
        return Err(Error::Usage(format!(
            "`{name}` already names a pass, a plugin, a command or a crate; choose another"
        )));
    }
    let shown = folder.display();
    if folder.exists() {
        return Err(Error::Failed(format!(
            "{shown} exists already; choose another name, or move it away"
        )));
    }
    let module = name.replace('-', "_");
    let own = TEMPLATE.map(|(path, text)| {
        (path.to_string(), text.replace("PLUGIN_NAME", &name).replace("PLUGIN_FILE", &module))
    });
    let kit = KIT.iter().map(|&(path, text)| (format!("kensa/{path}"), text.to_string()));
    write(folder, own.into_iter().chain(kit))
        .map_err(|cause| format!("cannot make {shown}: {cause}"))?;
    Ok(format!(
        "made {}; its pass is in src/lib.rs. In that folder:\n\n  \
         rustup target add wasm32-unknown-unknown\n  \
         cargo build --release --target wasm32-unknown-unknown\n  \
         kensa run example.bench -p 'atpg; {name}' --plugin target/wasm32-unknown-unknown/release/{module}.wasm\n",
        inert(&shown.to_string())
    ))
}

/// The project appears whole or not at all.
fn write(folder: &Path, files: impl Iterator<Item = (String, String)>) -> std::io::Result<()> {
    let parent = std::path::absolute(folder)?.with_file_name("");
    std::fs::create_dir_all(&parent)?;
    let staging = tempfile::Builder::new().prefix(".kensa-").tempdir_in(parent)?;
    let draft = staging.path().join("project");
    for (name, text) in files {
        let path = draft.join(name);
        std::fs::create_dir_all(path.with_file_name(""))?;
        std::fs::write(path, text)?;
    }
    std::fs::rename(draft, folder)
}
