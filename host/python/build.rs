//! Embeds the plugin interface, against which a pass is built into a component.

use std::fmt::Write;
use std::path::PathBuf;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = PathBuf::from(std::env::var("CARGO_MANIFEST_DIR")?).join("../../wit");
    println!("cargo::rerun-if-changed={}", folder.display());
    let mut paths = Vec::from_iter(std::fs::read_dir(folder)?.flatten().map(|entry| entry.path()));
    paths.retain(|path| path.extension().is_some_and(|end| end == "wit"));
    paths.sort();
    let mut list = String::from("&[");
    for path in paths {
        write!(list, "({:?}, include_str!({path:?})),", path.file_name().unwrap_or_default())?;
    }
    Ok(std::fs::write(PathBuf::from(std::env::var("OUT_DIR")?).join("wit.rs"), list + "]")?)
}
