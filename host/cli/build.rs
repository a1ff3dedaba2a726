//! Embeds the bundled components, and the sources that `kensa plugin new` hands out.

use std::fmt::Write;
use std::path::{Path, PathBuf};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> Result<()> {
    let here = PathBuf::from(std::env::var("CARGO_MANIFEST_DIR")?);
    let out = PathBuf::from(std::env::var("OUT_DIR")?);
    std::fs::write(out.join("bundled.rs"), bundled(&here.join("bundled"))?)?;
    Ok(std::fs::write(out.join("kit.rs"), kit(&here.join("../.."))?)?)
}

/// The files under a folder, sorted. Cargo watches it from now on.
fn files(folder: &Path) -> Vec<PathBuf> {
    println!("cargo::rerun-if-changed={}", folder.display());
    let entries =
        std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut paths = Vec::from_iter(
        entries.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }),
    );
    paths.sort();
    paths
}

fn ends_with(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|end| end == extension)
}

/// Each component, with the description that it gave when it was built.
fn bundled(folder: &Path) -> Result<String> {
    let mut list = String::from("&[");
    for code in files(folder).iter().filter(|path| ends_with(path, "wasm")) {
        write!(
            list,
            "(include_bytes!({code:?}), include_str!({:?})),",
            code.with_extension("json")
        )?;
    }
    Ok(list + "]")
}

/// The path and content of each file of the interface, the model and the SDK.
fn kit(root: &Path) -> Result<String> {
    println!("cargo::rerun-if-changed={}", root.join("Cargo.toml").display());
    let workspace = std::fs::read_to_string(root.join("Cargo.toml"))?;
    let mut list = String::from("&[");
    let licences = ["LICENSE-APACHE", "LICENSE-MIT"].map(|name| root.join(name));
    for path in
        [files(&root.join("wit")), files(&root.join("plugin-api")), licences.into()].concat()
    {
        let name = path.strip_prefix(root)?.to_string_lossy().replace('\\', "/");
        if ends_with(&path, "toml") {
            write!(
                list,
                "({name:?}, {:?}),",
                standalone(&std::fs::read_to_string(&path)?, &workspace)?
            )?;
        } else if ends_with(&path, "rs") || ends_with(&path, "wit") || name.starts_with("LICENSE") {
            write!(list, "({name:?}, include_str!({path:?})),")?;
        }
    }
    Ok(list + "]")
}

/// A crate's manifest, with what it inherits from the workspace written out.
fn standalone(manifest: &str, workspace: &str) -> Result<String> {
    let mut text = String::new();
    for mut line in manifest.lines().take_while(|line| *line != "[lints]") {
        if let Some(key) = line.strip_suffix(".workspace = true") {
            let own = workspace.lines().find(|line| line.starts_with(&format!("{key} = ")));
            line = own.ok_or(format!("the workspace has no `{key}`"))?;
        }
        writeln!(text, "{}", line.replace("plugin-api/", "../"))?;
    }
    Ok(text)
}
