//! Bytes to text.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Reads a text file of at most `limit` bytes. The error is a message for the user.
pub(crate) fn read_text(path: &Path, limit: usize) -> Result<String, String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(limit as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| format!("cannot read {}: {error}; check the path", path.display()))?;
    text_of(&path.display().to_string(), &bytes, limit)
}

/// The same for the `bytes` of a file that is called `name`.
pub(crate) fn text_of(name: &str, bytes: &[u8], limit: usize) -> Result<String, String> {
    if bytes.len() > limit {
        return Err(format!("{name} is larger than the limit of {} MB; shorten it", limit >> 20));
    }
    decode(bytes).ok_or_else(|| format!("{name} is not plain text; save it as UTF-8 text"))
}

/// Takes UTF-8, UTF-16 and, failing those, Windows-1252. Lines come to end in `\n`.
pub(super) fn decode(bytes: &[u8]) -> Option<String> {
    let zeros_at =
        |parity: usize| bytes.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let (encoding, start) =
        Encoding::for_bom(bytes).unwrap_or_else(|| match [zeros_at(0), zeros_at(1)] {
            [even, _] if 4 * even > bytes.len() => (UTF_16BE, 0),
            [_, odd] if 4 * odd > bytes.len() => (UTF_16LE, 0),
            _ if str::from_utf8(bytes).is_ok() => (encoding_rs::UTF_8, 0),
            _ => (WINDOWS_1252, 0),
        });
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[start..])?;
    // Pasting brings no-break spaces and stray marks, and DOS tools end a file with Ctrl-Z.
    let text = text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n");
    let text = text.replace(['\u{a0}', '\u{202f}'], " ").replace(['\u{feff}', '\u{200b}'], "");
    (!text.contains('\0')).then_some(text)
}
