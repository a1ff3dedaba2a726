//! Embeds every component in `bundled/`, with the description that it gave when it was built.

use std::fmt::Write;
use std::path::Path;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = Path::new(&std::env::var("CARGO_MANIFEST_DIR")?).join("bundled");
    println!("cargo::rerun-if-changed=bundled");
    let mut paths: Vec<_> = std::fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path())
        .collect();
    paths.sort();
    let mut list = String::from("&[");
    for code in paths.iter().filter(|path| path.extension().is_some_and(|end| end == "wasm")) {
        write!(
            list,
            "(include_bytes!({code:?}), include_str!({:?})),",
            code.with_extension("json")
        )?;
    }
    Ok(std::fs::write(Path::new(&std::env::var("OUT_DIR")?).join("bundled.rs"), list + "]")?)
}
