//! Words that several sections share.

use serde::Serializer;
use tachiai_core::both;
use tachiai_core::game::Reason;
use tachiai_core::game::strategy::{RookFile, Strategy};
use tachiai_core::game::turning::Phase;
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

pub fn phase(phase: Phase) -> Text {
    match phase {
        Phase::Opening => both!("opening", "序盤"),
        Phase::Middlegame => both!("middlegame", "中盤"),
        Phase::Endgame => both!("endgame", "終盤"),
    }
}

pub fn strategy(strategy: Strategy) -> Text {
    let rook = |file| match file {
        RookFile::Central => "中飛車",
        RookFile::Fourth => "四間飛車",
        RookFile::Third => "三間飛車",
        RookFile::Opposing => "向かい飛車",
    };
    let ja = match strategy {
        Strategy::Yagura => "矢倉".to_owned(),
        Strategy::BishopExchange => "角換わり".to_owned(),
        Strategy::DoubleWing => "相掛かり".to_owned(),
        Strategy::SidePawn => "横歩取り".to_owned(),
        Strategy::SnowRoof => "雁木".to_owned(),
        Strategy::OtherDoubleStatic => "その他の相居飛車".to_owned(),
        Strategy::GoteRanges(file) => format!("後手{}", rook(file)),
        Strategy::SenteRanges(file) => format!("先手{}", rook(file)),
        Strategy::DoubleRanging => "相振り飛車".to_owned(),
    };
    Text { en: strategy.to_string(), ja }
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
