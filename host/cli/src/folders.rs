//! The user's folders.

use std::path::PathBuf;

/// An environment variable that is set and not empty.
pub fn variable(name: &str) -> Option<PathBuf> {
    std::env::var_os(name).filter(|path| !path.is_empty()).map(PathBuf::from)
}

fn under(standard: &str, windows: &str, in_home: &str) -> Option<PathBuf> {
    let home = || variable("HOME").map(|home| home.join(in_home));
    Some(variable(standard).or_else(|| variable(windows)).or_else(home)?.join("kensa"))
}

/// Where compiled plugins are kept.
pub fn cache() -> Option<PathBuf> {
    variable("KENSA_CACHE").or_else(|| under("XDG_CACHE_HOME", "LOCALAPPDATA", ".cache"))
}

/// Where what the user installs is kept.
pub fn data() -> Option<PathBuf> {
    under("XDG_DATA_HOME", "APPDATA", ".local/share")
}
