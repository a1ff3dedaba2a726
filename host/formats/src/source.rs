//! An input file: unpacked and decoded in one place, so that every reader sees clean text.

use crate::Diagnostic;
use encoding_rs::{Encoding, SHIFT_JIS, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::borrow::Cow;
use std::io::{Read, Write};
use std::path::Path;

/// The largest input, after unpacking.
pub const MAX_BYTES: u64 = 2 << 30;

/// The name and content of an input.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    bytes: Vec<u8>,
}

impl Source {
    /// Takes a file's content, and unpacks it if it is gzipped.
    pub fn new(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Result<Self, Diagnostic> {
        let mut source = Source { name: name.into(), bytes: bytes.into() };
        if source.bytes.starts_with(&[0x1f, 0x8b]) {
            let mut plain = Vec::new();
            flate2::read::MultiGzDecoder::new(&source.bytes[..])
                .take(MAX_BYTES + 1)
                .read_to_end(&mut plain)
                .map_err(|cause| {
                    source.error(format!(
                        "cut short or damaged (gzip: {cause}); copy or make it again"
                    ))
                })?;
            source.bytes = plain;
        }
        if source.bytes.len() as u64 > MAX_BYTES {
            return Err(source.error(format!("larger than the limit of {} GiB", MAX_BYTES >> 30)));
        }
        Ok(source)
    }

    /// The name as the user gave it.
    pub fn name(&self) -> &str {
        &self.name
    }

    fn unpacked_path(&self) -> &Path {
        let path = Path::new(&self.name);
        let packed = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("gz"));
        path.file_stem().filter(|_| packed).map_or(path, Path::new)
    }

    /// The extension in lower case, past any `.gz`.
    pub fn extension(&self) -> String {
        self.unpacked_path().extension().unwrap_or_default().to_string_lossy().to_lowercase()
    }

    /// The file's name without folders and extension, fit to name a design.
    pub fn stem(&self) -> String {
        let stem = self.unpacked_path().file_stem().unwrap_or_default().to_string_lossy();
        stem.replace(|letter: char| letter.is_whitespace() || letter.is_control(), "_")
    }

    /// The unpacked content, for binary formats.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The content as text with `\n` line ends and no byte-order mark.
    pub fn text(&self) -> Cow<'_, str> {
        let mut text = decode(&self.bytes);
        // DOS editors end a file with Ctrl-Z, and some copy tools pad it with NULs.
        let end = text.trim_end_matches(['\u{1a}', '\0']).len();
        if end < text.len() {
            text.to_mut().truncate(end);
        }
        if text.contains('\r') {
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n").into();
        }
        // Files joined with `cat` keep their marks.
        if !text.is_ascii() && text.contains('\u{feff}') {
            text = text.replace('\u{feff}', "").into();
        }
        text
    }

    /// The first few kilobytes as text, to tell the format by.
    pub fn head(&self) -> String {
        let bytes = self.bytes[..self.bytes.len().min(1 << 16)].to_vec();
        Source { name: String::new(), bytes }.text().into_owned()
    }

    /// A problem with the file as a whole.
    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic { file: self.name.clone(), line: None, message: message.into() }
    }

    /// A problem on a line, counted from 1.
    pub fn error_at(&self, line: usize, message: impl Into<String>) -> Diagnostic {
        Diagnostic { line: Some(line), ..self.error(message) }
    }

    /// For a format that people write: a comment among the first lines may give its version, as in
    /// `Kensa flow, version: 1`. Without one it is version 1.
    pub fn check_version(&self, format: &str, known: u32) -> Result<(), Diagnostic> {
        let title = format!("kensa {format}, version:");
        for (line, text) in (1..).zip(self.head().to_lowercase().lines()) {
            let Some((_, version)) = text.split_once(&title) else { continue };
            let version = version.split_whitespace().next().unwrap_or_default();
            if !version.parse().is_ok_and(|version: u32| (1..=known).contains(&version)) {
                let version = crate::excerpt(version);
                return Err(self.error_at(line, format!("version `{version}` is not known; this Kensa reads up to {known}, so upgrade it")));
            }
        }
        Ok(())
    }
}

/// Every format's syntax is ASCII, so a wrong guess among the legacy encodings can only garble
/// a comment or respell a name, the same way each time it occurs.
fn decode(bytes: &[u8]) -> Cow<'_, str> {
    if let Some((encoding, mark)) = Encoding::for_bom(bytes) {
        return encoding.decode_without_bom_handling(&bytes[mark..]).0;
    }
    match bytes {
        [1..=255, 0, _, 0, ..] | [b'#' | b'/' | b'*', 0, ..] => {
            return UTF_16LE.decode_without_bom_handling(bytes).0;
        }
        [0, 1..=255, ..] => return UTF_16BE.decode_without_bom_handling(bytes).0,
        _ => {}
    }
    (std::str::from_utf8(bytes).ok().map(Cow::Borrowed))
        .or_else(|| SHIFT_JIS.decode_without_bom_handling_and_without_replacement(bytes))
        .unwrap_or_else(|| WINDOWS_1252.decode_without_bom_handling(bytes).0)
}

/// Packs `bytes` as gzip, the same way every time.
pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    packer.write_all(bytes).and_then(|()| packer.finish()).expect("writing to memory")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn files_as_people_save_them_read_alike() {
        let clean = "# 検査表\nINPUT(a)\n";
        let utf16 = |order: fn(u16) -> [u8; 2], text: &str| -> Vec<u8> {
            text.encode_utf16().flat_map(order).collect()
        };
        let marked = format!("\u{feff}{clean}");
        let forms = [
            marked.clone().into_bytes(),
            clean.replace('\n', "\r\n").into_bytes(),
            clean.replace('\n', "\r").into_bytes(),
            format!("{clean}\u{1a}").into_bytes(),
            SHIFT_JIS.encode(clean).0.into_owned(),
            utf16(u16::to_le_bytes, &marked),
            utf16(u16::to_be_bytes, &marked),
            utf16(u16::to_le_bytes, clean),
            utf16(u16::to_be_bytes, clean),
            gzip(clean.as_bytes()),
        ];
        for (at, form) in forms.into_iter().enumerate() {
            assert_eq!(Source::new("a", form).unwrap().text(), clean, "form {at}");
        }
    }

    #[test]
    fn a_cut_gzip_is_refused() {
        let packed = gzip(b"INPUT(a)");
        let error = Source::new("a.gz", &packed[..packed.len() - 6]).unwrap_err();
        assert!(error.to_string().starts_with("a.gz: cut short or damaged"), "{error}");
    }

    #[test]
    fn the_extension_looks_past_gz() {
        let source = Source::new("dir/My core.1.BENCH.gz", "").unwrap();
        assert_eq!((source.stem(), source.extension()), ("My_core.1".into(), "bench".into()));
    }
}
