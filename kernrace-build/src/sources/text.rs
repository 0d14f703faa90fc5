//! The one place where files become text.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// The largest file that is read.
pub const MAX_FILE_BYTES: u64 = 16 << 20;

/// Reads and decodes a file. The error is a cause that does not repeat the path.
pub fn read(path: &Path) -> io::Result<String> {
    let file = File::open(path)?;
    let expected = file.metadata()?.len().min(MAX_FILE_BYTES);
    let mut bytes = Vec::with_capacity(expected as usize + 1);
    // A device or a pipe has no length to go by, so the limit is put on the reading.
    file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        let message = format!("it is larger than the file size limit of {} MiB", MAX_FILE_BYTES >> 20);
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
    }
    decode(bytes).map_err(|cause| io::Error::new(io::ErrorKind::InvalidData, cause))
}

/// Reads a regular file in as few system calls as there can be, for the cache. Anything else gives `None`.
pub(crate) fn read_regular(path: &Path) -> Option<Vec<u8>> {
    let length = path.metadata().ok().filter(|file| file.is_file() && file.len() <= MAX_FILE_BYTES)?.len() as usize;
    let mut bytes = vec![0; length + 1];
    let count = File::open(path).ok()?.read(&mut bytes).ok()?;
    bytes.truncate(count);
    (count == length).then_some(bytes)
}

/// Says why a file is unusable, without the number that the operating system appends.
pub fn cause(error: &io::Error) -> String {
    match error.kind() {
        io::ErrorKind::NotFound => "there is no such file or folder".into(),
        io::ErrorKind::PermissionDenied => "permission is denied".into(),
        io::ErrorKind::IsADirectory => "it is a folder".into(),
        _ => error.to_string(),
    }
}

/// Decodes text however an editor saved it, with `\n` for every line end.
pub fn decode(bytes: Vec<u8>) -> Result<String, String> {
    let mut text = match bytes.as_slice() {
        [0xFF, 0xFE, 0, 0, ..] => utf32(&bytes, u32::from_le_bytes)?,
        [0, 0, 0xFE, 0xFF, ..] => utf32(&bytes, u32::from_be_bytes)?,
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(&bytes, u16::from_le_bytes)?,
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(&bytes, u16::from_be_bytes)?,
        [0xEF, 0xBB, 0xBF, ..] => String::from_utf8_lossy(&bytes).into_owned(),
        _ => String::from_utf8(bytes).unwrap_or_else(|error| code_page(error.as_bytes())),
    };
    // DOS editors end a file with Ctrl-Z, and tools that embed C strings with a NUL.
    text.truncate(text.trim_end_matches(['\u{1A}', '\0']).len());
    text.drain(..text.len() - text.trim_start_matches('\u{FEFF}').len());
    if text.as_bytes().contains(&0) {
        return Err("it holds a NUL byte, so it is not text".into());
    }
    if text.as_bytes().contains(&b'\r') {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    Ok(text)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (units, []) = bytes.as_chunks() else { return Err("it starts as UTF-16 but ends in half a character".into()) };
    let units = units.iter().map(|pair| unit(*pair));
    Ok(char::decode_utf16(units).map(|unit| unit.unwrap_or(char::REPLACEMENT_CHARACTER)).collect())
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<String, String> {
    let (units, []) = bytes.as_chunks() else { return Err("it starts as UTF-32 but ends inside a character".into()) };
    Ok(units.iter().map(|four| char::from_u32(unit(*four)).unwrap_or(char::REPLACEMENT_CHARACTER)).collect())
}

/// Reads a legacy code page. Such bytes stand in comments, so only their width in characters matters.
fn code_page(bytes: &[u8]) -> String {
    double_byte(bytes).unwrap_or_else(|| bytes.iter().map(|&byte| char::from(byte)).collect())
}

/// Reads GBK, Big5 or Shift JIS, where the second byte of a character may look like a backslash.
fn double_byte(bytes: &[u8]) -> Option<String> {
    let mut text = String::with_capacity(bytes.len());
    let (mut high_seconds, mut low_seconds) = (0, 0);
    let mut rest = bytes.iter();
    while let Some(&byte) = rest.next() {
        if byte.is_ascii() {
            text.push(char::from(byte));
            continue;
        }
        match rest.next()? {
            0x80..=0xFE => high_seconds += 1,
            0x40..=0x7E => low_seconds += 1,
            _ => return None,
        }
        text.push(char::REPLACEMENT_CHARACTER);
    }
    // In Latin-1 an accented letter is mostly followed by a plain one.
    (high_seconds >= 2 && high_seconds >= low_seconds).then_some(text)
}

/// The line and column, from 1 and in characters, of a byte offset.
pub(crate) fn position(text: &str, offset: usize) -> (u32, u32) {
    let before = text.get(..offset).unwrap_or(text);
    let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
    (before.matches('\n').count() as u32 + 1, before[line_start..].chars().count() as u32 + 1)
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let clean = "// é\nint a;\n";
        let marked = format!("\u{FEFF}{clean}");
        let saved: [Vec<u8>; 9] = [
            marked.clone().into_bytes(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            clean.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            clean.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            marked.chars().flat_map(|letter| u32::from(letter).to_le_bytes()).collect(),
            b"// \xE9\nint a;\n".to_vec(),
            b"// \xE9\r\nint a;\r\n\x1A".to_vec(),
            b"// \xE9\rint a;\r".to_vec(),
        ];
        for bytes in saved {
            assert_eq!(decode(bytes).unwrap(), clean);
        }
    }

    #[test]
    fn the_second_byte_of_a_gbk_character_does_not_continue_a_line() {
        let text = decode(b"// \xD6\xD0\xCE\xC4\xD5\x5C\nint a;".to_vec()).unwrap();
        assert_eq!(text, "// \u{FFFD}\u{FFFD}\u{FFFD}\nint a;");
    }

    #[test]
    fn binary_data_is_refused() {
        assert!(decode(b"\x7FELF\x02\0\0\x01".to_vec()).unwrap_err().contains("not text"));
    }
}
