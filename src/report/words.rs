//! Words that several sections share.

use tachiai_core::game::Reason;
use tachiai_core::language::Text;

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
