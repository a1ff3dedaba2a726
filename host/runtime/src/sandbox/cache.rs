//! Files kept between runs. Any failure here only costs time.

use kensa_core::Session;
use sha2::{Digest, Sha256};
use std::io::Write;

const CHECKSUM: usize = 32;

/// Covers the key too, so that an entry copied over another is refused like a damaged one.
fn checksum(key: &str, content: &[u8]) -> [u8; CHECKSUM] {
    Sha256::new().chain_update(key).chain_update(content).finalize().into()
}

/// The content stored under `key`, if it is whole.
pub fn read(session: &Session, key: &str) -> Option<Vec<u8>> {
    let path = session.cache.as_ref()?.join(key);
    let mut content = std::fs::read(path.is_file().then_some(&path)?).ok()?;
    let stored = content.split_off(content.len().checked_sub(CHECKSUM)?);
    (stored == checksum(key, &content)).then_some(content)
}

pub fn write(session: &Session, key: &str, content: &[u8]) {
    let Some(folder) = &session.cache else { return };
    let write = || -> std::io::Result<()> {
        // Entries are machine code, so nobody else may put one here.
        let mut builder = std::fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder.recursive(true).create(folder)?;
        let mut file = tempfile::NamedTempFile::new_in(folder)?;
        file.write_all(content)?;
        file.write_all(&checksum(key, content))?;
        file.persist(folder.join(key))?;
        Ok(())
    };
    _ = write();
}
