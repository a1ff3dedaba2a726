//! Packs a release that runs without Rust or this repository.

use crate::{output, root, run};
use anyhow::{Context, Result};
use serde_json::Value;
use std::fs;
use std::path::Path;
use std::process::Command;

const SHIPPED: [&str; 7] =
    ["README.md", "LICENSE-APACHE", "LICENSE-MIT", "docs", "circuits", "examples", "wit"];
const COMPLETIONS: [(&str, &str); 3] =
    [("bash", "kensa.bash"), ("zsh", "_kensa"), ("fish", "kensa.fish")];

fn copy(from: &Path, to: &Path) -> Result<()> {
    if !from.is_dir() {
        fs::create_dir_all(to.parent().context("a folder")?)?;
        return fs::copy(from, to).map(|_| ()).with_context(|| from.display().to_string());
    }
    fs::read_dir(from)?.try_for_each(|entry| {
        let name = entry?.file_name();
        copy(&from.join(&name), &to.join(name))
    })
}

/// The licence of each crate that Kensa is built from, with the texts that the crate carries.
fn third_party_licences(host: &str, features: &[&str]) -> Result<String> {
    let arguments = ["metadata", "--format-version=1", "--locked", "--filter-platform", host];
    let mut cargo = Command::new("cargo");
    cargo.current_dir(root()).args(arguments).args(features);
    let metadata: Value = serde_json::from_str(&output(&mut cargo)?)?;
    let mut text = String::new();
    for package in
        metadata["packages"].as_array().into_iter().flatten().filter(|it| !it["source"].is_null())
    {
        let [name, version, licence, manifest] = ["name", "version", "license", "manifest_path"]
            .map(|key| package[key].as_str().unwrap_or_default());
        text += &format!("======== {name} {version}: {licence}\n\n");
        let folder = Path::new(manifest).with_file_name("");
        // A crate that wraps a C library keeps it, and its licence, in a folder of its own name.
        let entries =
            [folder.join(name), folder].into_iter().flat_map(fs::read_dir).flatten().flatten();
        let mut files = Vec::from_iter(
            entries
                .filter(|entry| {
                    let name = entry.file_name().to_string_lossy().to_uppercase();
                    ["LICEN", "COPYING", "NOTICE"].iter().any(|start| name.starts_with(start))
                })
                .map(|entry| entry.path()),
        );
        files.sort();
        text.extend(files.iter().flat_map(fs::read_to_string).map(|licence| licence + "\n"));
    }
    Ok(text)
}

fn host_tuple() -> Result<String> {
    output(Command::new("rustc").args(["--print", "host-tuple"]))
}

pub fn wheel() -> Result<()> {
    let package = root().join("host/python");
    let licences = third_party_licences(&host_tuple()?, &["--features=kensa-python/python"])?;
    fs::write(package.join("LICENSES-THIRD-PARTY"), licences)?;
    let mut maturin = Command::new("maturin");
    maturin.current_dir(package).args(["build", "--locked", "--out"]);
    run(maturin.arg(root().join("target/dist")))
}

pub fn pack() -> Result<()> {
    let kensa = crate::kensa()?;
    let host = host_tuple()?;
    let name = format!("kensa-{}-{host}", kensa_runtime::VERSION);
    let staging = tempfile::tempdir()?;
    let package = staging.path().join(&name);
    copy(&kensa, &package.join("bin").join(kensa.file_name().context("a name")?))?;
    SHIPPED.iter().try_for_each(|path| copy(&root().join(path), &package.join(path)))?;
    fs::write(package.join("LICENSES-THIRD-PARTY"), third_party_licences(&host, &[])?)?;
    fs::create_dir(package.join("completions"))?;
    for (shell, file) in COMPLETIONS {
        // The packer's own plugins stay out of them.
        let script = output(
            Command::new(&kensa)
                .args(["completions", shell])
                .env("KENSA_PLUGIN_PATH", staging.path()),
        )?;
        fs::write(package.join("completions").join(file), script + "\n")?;
    }
    let archive = root().join(format!("target/dist/{name}.tar.gz"));
    fs::create_dir_all(archive.with_file_name(""))?;
    run(Command::new("tar").arg("-czf").arg(&archive).arg("-C").arg(staging.path()).arg(&name))?;
    println!("{}", archive.display());
    Ok(())
}
