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

pub use tachiai_core::text::*;

/// The largest book, CSV or record file that is read.
pub const MAX_FILE_BYTES: u64 = 512 << 20;

/// Reads a file in any usual encoding. Its lines come back ending in LF.
pub fn read(path: &Path) -> Result<String> {
    read_at_most(path, MAX_FILE_BYTES)
}

pub fn read_at_most(path: &Path, limit: u64) -> Result<String> {
    let cannot_read = || format!("cannot read {}", path.display());
    let file = std::fs::File::open(path).with_context(cannot_read)?;
    let metadata = file.metadata().with_context(cannot_read)?;
    let mut bytes = Vec::new();
    if metadata.len() <= limit {
        file.take(limit + 1).read_to_end(&mut bytes).with_context(cannot_read)?;
    }
    ensure!(
        metadata.len().max(bytes.len() as u64) <= limit,
        "{} is larger than the limit of {} MiB\n  help: check that it is the right file, or split it",
        path.display(),
        limit >> 20
    );
    let encoding = guess_encoding(&bytes);
    static NOTED: Once = Once::new();
    if ![UTF_8, UTF_16LE, UTF_16BE, SHIFT_JIS].contains(&encoding) {
        NOTED.call_once(|| {
            let (path, name) = (path.display(), encoding.name());
            crate::os::say(&format!(
                "note: {path} is read as {name}; if names look wrong, save it as UTF-8"
            ));
        });
    }
    Ok(decode_as(encoding, &bytes))
}

/// Decodes a whole file, and makes every line end LF.
#[cfg(any(test, fuzzing))]
pub fn decode(bytes: &[u8]) -> String {
    decode_as(guess_encoding(bytes), bytes)
}

fn decode_as(encoding: &'static Encoding, bytes: &[u8]) -> String {
    let (text, _, _) = encoding.decode(bytes);
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\x1a');
    if text.contains('\r') {
        text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.to_owned()
    }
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
    let (mut sound, mut damaged) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        sound += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        damaged += usize::from(!chunk.invalid().is_empty());
    }
    sound >= 4 * damaged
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
