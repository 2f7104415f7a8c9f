//! Text as people save it, in any usual encoding.

use std::borrow::Cow;
use std::collections::HashSet;
use std::io::Read;
use std::path::Path;
use std::sync::Once;

use anyhow::{Context, Result, ensure};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{
    BIG5, EUC_JP, EUC_KR, Encoding, GBK, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1251,
    WINDOWS_1252,
};

use crate::notice;

pub use tachiai_core::text::*;

/// The largest book, CSV or record file that is read.
pub const MAX_FILE_BYTES: u64 = 512 << 20;

/// A file's text, and how it was saved.
pub struct Decoded {
    /// Its lines end in LF.
    pub text: String,
    pub encoding: &'static Encoding,
    /// The encoding of lines that another program added.
    pub mixed_with: Option<&'static Encoding>,
    pub has_crlf: bool,
}

impl Decoded {
    pub fn new(bytes: Vec<u8>) -> Self {
        let (encoding, mixed_with, mut text) = match decode_mixed(&bytes) {
            Some((encoding, other, text)) => (encoding, Some(other), text),
            None => {
                let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding);
                let encoding = marked.unwrap_or_else(|| guess_encoding(&bytes));
                (encoding, None, decode_as(encoding, bytes))
            }
        };
        text.truncate(text.trim_end_matches('\x1a').len());
        text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
        let has_crlf = text.contains("\r\n");
        if text.contains('\r') {
            text = text.replace("\r\r\n", "\n");
            text = text.replace("\r\n", "\n");
            text = text.replace('\r', "\n");
        }
        Self { text, encoding, mixed_with, has_crlf }
    }

    pub fn read(path: &Path, limit: u64) -> Result<Self> {
        let cannot_read = || format!("cannot read {}", path.display());
        let file = std::fs::File::open(path).with_context(cannot_read)?;
        let metadata = file.metadata().with_context(cannot_read)?;
        let mut bytes = Vec::new();
        if metadata.len() <= limit {
            bytes.reserve_exact(metadata.len() as usize);
            file.take(limit + 1).read_to_end(&mut bytes).with_context(cannot_read)?;
        }
        ensure!(
            metadata.len().max(bytes.len() as u64) <= limit,
            "{} is larger than the limit of {} MiB\n  help: check that it is the right file, or split it",
            path.display(),
            limit >> 20
        );
        let decoded = Self::new(bytes);
        static NOTED: Once = Once::new();
        let name = decoded.encoding.name();
        let how = match decoded.mixed_with {
            Some(other) => format!("is read line by line as {name} or {}", other.name()),
            None if [UTF_8, UTF_16LE, UTF_16BE, SHIFT_JIS].contains(&decoded.encoding) => {
                return Ok(decoded);
            }
            None => format!("is read as {name}"),
        };
        NOTED.call_once(|| {
            let path = path.display();
            notice::note(format!("{path} {how}; if names look wrong, save it as UTF-8"));
        });
        Ok(decoded)
    }

    /// More lines for the file, saved as it is. `None` if its encoding lacks one of their characters.
    pub fn encode(&self, lines: &str) -> Option<Vec<u8>> {
        let lines = if self.has_crlf { lines.replace('\n', "\r\n") } else { lines.to_owned() };
        // Only the end of a mixed file is sure to take its second encoding.
        match self.mixed_with.unwrap_or(self.encoding) {
            encoding if encoding == UTF_16LE => {
                Some(lines.encode_utf16().flat_map(u16::to_le_bytes).collect())
            }
            encoding if encoding == UTF_16BE => {
                Some(lines.encode_utf16().flat_map(u16::to_be_bytes).collect())
            }
            encoding => {
                let (bytes, _, lacking) = encoding.encode(&lines);
                (!lacking).then(|| bytes.into_owned())
            }
        }
    }
}

/// Reads a file in any usual encoding. Its lines come back ending in LF.
pub fn read(path: &Path) -> Result<String> {
    read_at_most(path, MAX_FILE_BYTES)
}

pub fn read_at_most(path: &Path, limit: u64) -> Result<String> {
    Ok(Decoded::read(path, limit)?.text)
}

/// "40 s", "12 min" or "3.5 h".
pub fn span(time: std::time::Duration) -> String {
    match time.as_secs_f64() {
        seconds @ ..120.0 => format!("{:.0} s", seconds.ceil()),
        seconds @ ..7200.0 => format!("{:.0} min", seconds / 60.0),
        seconds => format!("{:.1} h", seconds / 3600.0),
    }
}

/// Decodes a whole file, and makes every line end LF.
pub fn decode(bytes: &[u8]) -> String {
    Decoded::new(bytes.to_owned()).text
}

/// UTF-8 is not copied, since a file may be large.
fn decode_as(encoding: &'static Encoding, bytes: Vec<u8>) -> String {
    let bytes = match encoding == UTF_8 {
        true => match String::from_utf8(bytes) {
            Ok(text) => return text,
            Err(error) => error.into_bytes(),
        },
        false => bytes,
    };
    encoding.decode(&bytes).0.into_owned()
}

/// A file to which `>>` added lines in another encoding: both encodings, and the text.
fn decode_mixed(bytes: &[u8]) -> Option<(&'static Encoding, &'static Encoding, String)> {
    if !bytes.contains(&0) {
        return decode_by_line(bytes).map(|(encoding, text)| (encoding, UTF_8, text));
    }
    // In UTF-16, such bytes come with zeros.
    let is_table = |part: &[u8]| part.iter().filter(|byte| b",;\t".contains(byte)).count() >= 2;
    let utf16 = |part| UTF_16LE.decode(part).0;
    if Encoding::for_bom(bytes).is_some_and(|(encoding, _)| encoding == UTF_16LE) {
        let (head, tail) = bytes.split_at(memchr::memrchr(0, bytes)? + 1);
        let tail = std::str::from_utf8(tail).ok()?;
        (head.ends_with(b"\n\0") && is_table(tail.as_bytes()))
            .then(|| (UTF_16LE, UTF_8, format!("{}{tail}", utf16(head))))
    } else {
        // Windows PowerShell appends UTF-16.
        let before_zero = &bytes[..memchr::memchr(0, bytes)?];
        let (head, tail) = bytes.split_at(memchr::memrchr(b'\n', before_zero)? + 1);
        let is_utf16 = tail.len() % 2 == 0 && tail.ends_with(b"\n\0");
        let head = (is_table(head) && is_utf16).then(|| Decoded::new(head.to_owned()))?;
        Some((head.encoding, UTF_16LE, head.text + &utf16(tail)))
    }
}

/// The text of a file in which some lines are UTF-8 and the rest are not, and the rest's encoding.
fn decode_by_line(bytes: &[u8]) -> Option<(&'static Encoding, String)> {
    let is_utf8 = |line: &[u8]| std::str::from_utf8(line).is_ok();
    let lines = || bytes.split_inclusive(|byte| b"\r\n".contains(byte));
    if is_utf8(bytes) || !lines().any(|line| !line.is_ascii() && is_utf8(line)) {
        return None;
    }
    let rest: Vec<u8> = lines().filter(|line| !is_utf8(line)).flatten().copied().collect();
    let (sound, damaged) = utf8_sequences(&rest);
    let other = guess_encoding(&rest);
    let in_other = |line| other.decode_without_bom_handling_and_without_replacement(line);
    if sound >= damaged || other == UTF_8 {
        return None;
    }
    let (mut text, mut is_mixed) = (String::new(), false);
    for line in lines() {
        // A few kanji can be valid UTF-8 by chance, but then seldom spell kana or kanji.
        let is_meant = |text: &&str| {
            other.is_single_byte()
                || text.starts_with('\u{feff}')
                || in_other(line).is_none()
                || text.chars().any(|c| c.len_utf8() == 3) && !other.encode(text).2
        };
        match std::str::from_utf8(line).ok().filter(is_meant) {
            Some(line) => {
                is_mixed |= !line.is_ascii();
                text += line;
            }
            None => text += &in_other(line)?,
        }
    }
    is_mixed.then_some((other, text))
}

/// Decodes what an engine printed: UTF-8 if it can be, else Shift_JIS.
pub fn decode_line(bytes: &[u8]) -> Cow<'_, str> {
    match std::str::from_utf8(bytes) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) => SHIFT_JIS
            .decode_without_bom_handling_and_without_replacement(bytes)
            .unwrap_or_else(|| String::from_utf8_lossy(bytes)),
    }
}

fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    let head = &bytes[..bytes.len().min(4096)];
    let zeros_from = |first| head.iter().skip(first).step_by(2).filter(|&&b| b == 0).count();
    let (even, odd) = (zeros_from(0), zeros_from(1));
    if even.max(odd) * 32 > head.len() {
        return if odd >= even { UTF_16LE } else { UTF_16BE };
    }
    let fits = |encoding: &'static Encoding| {
        encoding.decode_without_bom_handling_and_without_replacement(bytes).is_some()
    };
    // Kana and the common kanji start with these bytes in Shift_JIS; accented letters never do.
    let has_kana_or_kanji = || bytes.iter().any(|byte| (0x81..=0x98).contains(byte));
    if fits(UTF_8) || is_damaged_utf8(bytes) {
        UTF_8
    } else if !fits(EUC_JP) && fits(SHIFT_JIS) && has_kana_or_kanji() {
        SHIFT_JIS
    } else if let Some(encoding) = foreign_encoding(bytes).filter(|&encoding| fits(encoding)) {
        encoding
    } else if fits(EUC_JP) {
        EUC_JP
    } else {
        // A damaged file, or a Western one.
        let damage = |encoding: &'static Encoding| {
            let text = encoding.decode_without_bom_handling(bytes).0;
            text.matches('\u{fffd}').count()
        };
        let high_pairs = bytes.windows(2).filter(|pair| pair[0] >= 0x80 && pair[1] >= 0x80).count();
        let high = bytes.iter().filter(|&&byte| byte >= 0x80).count();
        if high_pairs * 2 < high {
            return WINDOWS_1252;
        }
        [UTF_8, SHIFT_JIS, EUC_JP].into_iter().min_by_key(|&e| damage(e)).unwrap_or(UTF_8)
    }
}

/// What Chinese, Korean and Russian Windows save, if the text reads best as that.
fn foreign_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    const SAMPLE_BYTES: usize = 1 << 20;
    /// A name or two in kanji alone reads as well in any of them.
    const FEWEST_CHARACTERS: usize = 8;
    if let Some(text) = EUC_JP.decode_without_bom_handling_and_without_replacement(bytes) {
        let characters: HashSet<char> = text.chars().filter(|c| !c.is_ascii()).collect();
        if characters.len() < FEWEST_CHARACTERS {
            return None;
        }
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&bytes[..bytes.len().min(SAMPLE_BYTES)], bytes.len() <= SAMPLE_BYTES);
    let guess = detector.guess(None, Utf8Detection::Deny);
    [GBK, BIG5, EUC_KR, WINDOWS_1251].contains(&guess).then_some(guess)
}

/// Other encodings form a valid UTF-8 sequence by chance less often than an invalid one.
fn is_damaged_utf8(bytes: &[u8]) -> bool {
    let (sound, damaged) = utf8_sequences(bytes);
    sound >= 4 * damaged
}

/// How many sequences beyond ASCII are valid UTF-8, and how many are not.
fn utf8_sequences(bytes: &[u8]) -> (usize, usize) {
    let (mut sound, mut damaged) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        sound += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        damaged += usize::from(!chunk.invalid().is_empty());
    }
    (sound, damaged)
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAMPLE: &str = "先手：将棋太郎\n後手：gps\n";

    #[test]
    fn every_usual_encoding_reads_alike() {
        let crlf = SAMPLE.replace('\n', "\r\n");
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
            text.encode_utf16().flat_map(bytes).collect()
        };
        for bytes in [
            format!("\u{feff}{crlf}").into_bytes(),
            SAMPLE.replace('\n', "\r").into_bytes(),
            SHIFT_JIS.encode(&crlf).0.into_owned(),
            EUC_JP.encode(SAMPLE).0.into_owned(),
            utf16(&format!("\u{feff}{crlf}"), u16::to_le_bytes),
            utf16(&format!("\u{feff}{crlf}"), u16::to_be_bytes),
            utf16(SAMPLE, u16::to_le_bytes),
        ] {
            assert_eq!(decode(&bytes), SAMPLE);
        }
    }

    #[test]
    fn lines_that_were_added_in_another_encoding_read_alike() {
        let (head, tail) = ("先手,後手,勝敗\n水匠,やねうら王,○\n", "技巧,水匠,\n水匠,a,\n");
        let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
        let [shift_jis, euc] =
            [SHIFT_JIS, EUC_JP].map(|old| move |text| old.encode(text).0.to_vec());
        for parts in [
            [shift_jis(head), tail.into()],
            [euc(head), tail.into()],
            [format!("\u{feff}{head}").into(), shift_jis(tail)],
            [shift_jis(head), utf16(tail)],
            [utf16(&format!("\u{feff}{head}")), tail.into()],
        ] {
            assert_eq!(decode(&parts.concat()), format!("{head}{tail}"));
        }
        assert_eq!(decode(&[b"Andr\xe9s\n", "Andrés\n".as_bytes()].concat()), "Andrés\nAndrés\n");
        // The second line's bytes are also UTF-8.
        let half_width = "先手,後手\nﾃｽ,a\n";
        assert_eq!(decode(&shift_jis(half_width)), half_width);
    }

    #[test]
    fn accented_letters_are_not_taken_for_kanji() {
        assert_eq!(decode(b"Andr\xe9s,M\xfcller"), "Andrés,Müller");
    }

    #[test]
    fn names_in_other_scripts_are_not_taken_for_japanese_ones() {
        for (encoding, names) in [
            (GBK, "中国象棋引擎,新的评估函数"),
            (BIG5, "將棋引擎,新的評估函數"),
            (EUC_KR, "장기 엔진,새로운 평가"),
            (WINDOWS_1251, "Новый движок,Старая версия"),
            (EUC_JP, "やねうら王,技巧"),
            (EUC_JP, "水匠,技巧"),
            (SHIFT_JIS, "水匠,技巧"),
        ] {
            let text = format!("black,white,result\n{names},1-0\n");
            assert_eq!(decode(&encoding.encode(&text).0), text);
        }
    }

    #[test]
    fn a_stray_byte_spoils_only_its_own_character() {
        assert_eq!(
            decode(&[b"No\xeb ", "Réfé-Giçtî".as_bytes()].concat()),
            "No\u{fffd} Réfé-Giçtî"
        );
    }
}
