//! The block of each SPRT.

use tachiai_core::tr;

use super::Shown;
use crate::report::View;
use crate::report::document::Block;

#[derive(Debug, Default)]
pub struct Sprts;

impl Shown for Sprts {
    fn blocks(View { report, language }: View) -> Vec<Block> {
        if let Some(test) = &report.sprt {
            return vec![Block::Verbatim(test.block.clone())];
        }
        let mut blocks = Vec::new();
        for row in &report.figures.pairings {
            let Some(test) = &row.sprt else { continue };
            let [a, b] = [&row.a, &row.b].map(|name| report.figures.label(name));
            let answer = test.answer.headline(language);
            blocks.push(Block::Heading(tr!(
                language,
                "The test of {a} against {b}: {answer}",
                "{a} の検定（相手は {b}）: {answer}"
            )));
            blocks.push(Block::Verbatim(test.block.clone()));
        }
        blocks
    }
}
