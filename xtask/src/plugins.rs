//! Builds the plugins to components, and stores each with a hash of its sources.

use crate::{output, root, run};
use anyhow::{Context, Result, anyhow, ensure};
use kensa_runtime::{Plugin, Session, Silent};
use sha2::{Digest, Sha256};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

const TARGET: &str = "wasm32-unknown-unknown";

/// A plugin's crate, and where its component is kept.
struct Crate {
    name: String,
    folder: PathBuf,
    component: PathBuf,
}

fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut paths =
        fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

fn crates() -> Result<Vec<Crate>> {
    let bundled =
        entries(&root().join("plugins"))?.into_iter().map(|folder| (folder, "host/cli/bundled"));
    let all = bundled
        .chain(["tests/codec", "tests/rogue"].map(|home| (root().join(home), home)))
        .filter(|(folder, _)| folder.is_dir());
    let describe = |(folder, home): (PathBuf, &str)| {
        let name = folder.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Crate { component: root().join(home).join(format!("{name}.wasm")), name, folder }
    };
    Ok(all.map(describe).collect())
}

impl Crate {
    /// A hash of its own sources, the SDK's, the model's and the interface's.
    fn source_hash(&self) -> Result<String> {
        let mut hash = Sha256::new();
        let mut waiting = vec![self.folder.clone(), root().join("plugin-api"), root().join("wit")];
        while let Some(path) = waiting.pop() {
            if path.is_dir() {
                waiting.extend(entries(&path)?);
            } else if path
                .extension()
                .is_some_and(|end| ["rs", "toml", "wit"].iter().any(|known| end == *known))
            {
                hash.update(path.strip_prefix(root())?.to_string_lossy().replace('\\', "/"));
                hash.update(fs::read_to_string(&path)?.replace("\r\n", "\n"));
            }
        }
        Ok(format!("{:x}", hash.finalize()))
    }
}

/// `cargo build` for WebAssembly: with the toolchain's own target where it is installed, and else
/// with Debian's packages, building the standard library from source.
fn wasm_cargo() -> Result<Command> {
    let sysroot = PathBuf::from(output(Command::new("rustc").args(["--print", "sysroot"]))?);
    let mut cargo = Command::new("cargo");
    let mut build = vec!["build", "--target", TARGET];
    if !sysroot.join("lib/rustlib").join(TARGET).exists() {
        ensure!(
            Path::new("/usr/bin/cargo").exists() && Path::new("/usr/lib/rustlib/src/rust").exists(),
            "no WebAssembly target; run `rustup target add {TARGET}`, or install Debian's rustc-web, cargo-web and rust-web-src"
        );
        let host = output(Command::new("rustc").args(["--print", "host-tuple"]))?;
        cargo = Command::new("/usr/bin/cargo");
        cargo
            .env("RUSTC", "/usr/bin/rustc")
            .env("RUSTC_BOOTSTRAP", "1")
            .env_remove("LD_LIBRARY_PATH");
        cargo.env(
            "CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER",
            sysroot.join(format!("lib/rustlib/{host}/bin/rust-lld")),
        );
        build.push("-Zbuild-std=std,panic_abort");
    }
    cargo.args(build).env_remove("CARGO_INCREMENTAL");
    Ok(cargo)
}

/// The build of every plugin. All share one folder, so that the standard library is built once.
fn plugin_cargo() -> Result<Command> {
    // Panic messages carry the paths of their sources, which must not be the builder's own.
    let cargo_home = std::env::var("CARGO_HOME")
        .or(std::env::var("HOME").map(|home| format!("{home}/.cargo")))?;
    let mut flags = vec!["-Ctarget-feature=+simd128".to_string()];
    for registry in entries(&Path::new(&cargo_home).join("registry/src")).unwrap_or_default() {
        flags.push(format!("--remap-path-prefix={}=crates", registry.display()));
    }
    let mut cargo = wasm_cargo()?;
    cargo.args(["--profile", "plugin", "--target-dir"]).arg(root().join("target/wasm"));
    cargo.env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1f"));
    Ok(cargo)
}

fn built_module(package: &str) -> PathBuf {
    root().join(format!("target/wasm/{TARGET}/plugin/{}.wasm", package.replace('-', "_")))
}

/// Builds a project that `kensa plugin new` made, and leaves its module where `cargo build
/// --release` would. It is how the tests build one where rustup has no WebAssembly target.
pub fn build_project(folder: &Path) -> Result<()> {
    let folder = folder.canonicalize()?;
    let profile = [
        "inherits='release'",
        "opt-level=2",
        "codegen-units=16",
        "panic='abort'",
        "strip='debuginfo'",
    ];
    let settings = profile.map(|setting| format!("--config=profile.plugin.{setting}"));
    run(plugin_cargo()?.current_dir(&folder).args(settings))?;
    let module = built_module(&folder.file_name().context("a name")?.to_string_lossy());
    let home = folder.join(format!("target/{TARGET}/release"));
    fs::create_dir_all(&home)?;
    Ok(fs::copy(&module, home.join(module.file_name().context("a name")?)).map(|_| ())?)
}

pub fn build(names: &[String]) -> Result<()> {
    let mut crates = crates()?;
    if let Some(name) = names.iter().find(|&name| crates.iter().all(|plugin| plugin.name != *name))
    {
        return Err(anyhow!("there is no plugin `{name}`"));
    }
    crates.retain(|plugin| names.is_empty() || names.contains(&plugin.name));
    let packages = crates.iter().map(|plugin| format!("--package=kensa-{}", plugin.name));
    run(plugin_cargo()?.current_dir(root()).args(packages))?;
    for plugin in crates {
        let module = built_module(&format!("kensa-{}", plugin.name));
        let component =
            kensa_runtime::componentize(&fs::read(module)?).map_err(|cause| anyhow!(cause))?;
        let loaded =
            Plugin::load(&plugin.name, component.clone(), &Session::new(Arc::new(Silent)))?;
        let mut description = serde_json::to_value(loaded.manifest())?;
        description["sources"] = plugin.source_hash()?.into();
        fs::create_dir_all(plugin.component.parent().context("a folder")?)?;
        fs::write(plugin.component.with_extension("json"), format!("{description}\n"))?;
        fs::write(&plugin.component, &component)?;
        println!("{}: {} kB", plugin.name, component.len() / 1000);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_component_is_older_than_its_sources() {
        for plugin in crates().unwrap() {
            let stored = fs::read(plugin.component.with_extension("json")).unwrap_or_default();
            let stored: serde_json::Value = serde_json::from_slice(&stored).unwrap_or_default();
            assert_eq!(
                stored["sources"],
                plugin.source_hash().unwrap(),
                "{}: run `cargo xtask plugins`",
                plugin.name
            );
        }
    }
}
