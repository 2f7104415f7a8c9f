//! Words that several sections share.

use serde::Serializer;
use tachiai_core::game::Reason;
use tachiai_core::language::{Language, Text};

use super::document::Block;

/// In English it is the name that filters and JSON use.
pub fn reason(reason: Reason) -> Text {
    let japanese = match reason {
        Reason::Resign => "投了",
        Reason::Checkmate => "詰み",
        Reason::Repetition => "千日手",
        Reason::PerpetualCheck => "連続王手の千日手",
        Reason::Declaration => "入玉宣言",
        Reason::FalseDeclaration => "宣言の失敗",
        Reason::IllegalMove => "反則手",
        Reason::Time => "時間切れ",
        Reason::Crash => "異常終了",
        Reason::Stall => "応答なし",
        Reason::MaxMoves => "最大手数",
        Reason::Adjudication => "判定",
        Reason::Other => "その他",
    };
    Text { en: reason.name().to_owned(), ja: japanese.to_owned() }
}

/// The stage of an event, by the name that is stored.
pub fn stage(name: &str) -> Text {
    let japanese = match name {
        "First preliminary" => "一次予選",
        "Second preliminary" => "二次予選",
        "Final" => "決勝",
        "Standings" | "Swiss" => "スイス式",
        name => name,
    };
    Text { en: name.to_owned(), ja: japanese.to_owned() }
}

/// `None` without any.
pub fn lines(texts: &[Text], language: Language) -> Option<Block> {
    let lines = texts.iter().map(|text| text.get(language).to_owned());
    (!texts.is_empty()).then(|| Block::Lines(lines.collect()))
}

/// For a JSON field that has always held English sentences.
pub fn in_english<S: Serializer>(texts: &[Text], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(texts.iter().map(|text| &text.en))
}
