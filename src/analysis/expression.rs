//! Conditions and correction terms as users write them: `sente.hand_rook >= 2 and ply > 60`.
//! Everything is a number; a comparison is 1 or 0.

use std::ops::Range;
use std::str::FromStr;

use anyhow::{Context, Result, bail, ensure};

use super::positions::Positions;
use super::variables::{PIECES, Variable};
use crate::text::{self, excerpt};

/// Bounds the depth of the tree, too.
const MOST_TOKENS: usize = 200;
/// Positions are taken this many at a time, so that what lies between operators stays in cache.
const BATCH: usize = 2048;
const SYMBOLS: [&str; 17] =
    ["<=", ">=", "==", "!=", "&&", "||", "<", ">", "=", "!", "+", "-", "*", "/", "(", ")", ","];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Operator {
    Or,
    And,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
    Add,
    Subtract,
    Multiply,
    Divide,
    Min,
    Max,
}

/// From the loosest to the tightest.
const LEVELS: [&[(&str, Operator)]; 5] = {
    use Operator::*;
    [
        &[("or", Or), ("||", Or)],
        &[("and", And), ("&&", And)],
        &[
            ("<", Less),
            ("<=", AtMost),
            (">", Greater),
            (">=", AtLeast),
            ("==", Equal),
            ("=", Equal),
            ("!=", Unequal),
        ],
        &[("+", Add), ("-", Subtract)],
        &[("*", Multiply), ("/", Divide)],
    ]
};
const COMPARISONS: usize = 2;

#[derive(Clone, Debug, PartialEq)]
enum Node {
    Number(f32),
    Variable(Variable),
    Abs(Box<Node>),
    Apply(Operator, Box<[Node; 2]>),
}

#[derive(Clone, Debug)]
pub struct Expression {
    pub text: String,
    root: Node,
}

/// Names that stand for expressions.
fn shorthands() -> Vec<(String, String)> {
    let mut names = vec![
        ("progress".to_owned(), "(sente.attack + gote.attack) / 2".to_owned()),
        ("progress_diff".to_owned(), "sente.attack - gote.attack".to_owned()),
    ];
    for side in ["sente", "gote"] {
        names.push((format!("{side}.entered"), format!("{side}.king_rank >= 7")));
        for (total, pieces) in [("hand", &PIECES[..]), ("promoted", &PIECES[..6])] {
            let parts: Vec<String> =
                pieces.iter().map(|piece| format!("{side}.{total}_{piece}")).collect();
            names.push((format!("{side}.{total}"), parts.join(" + ")));
        }
    }
    names
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '.')
}

fn tokens(text: &str) -> Result<Vec<&str>> {
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    while let Some(next) = rest.chars().next() {
        let symbol = SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol));
        let length = symbol.map_or(rest.find(|c| !is_word(c)).unwrap_or(rest.len()), |s| s.len());
        ensure!(length > 0, "`{}` has no meaning here", next.escape_debug());
        ensure!(tokens.len() < MOST_TOKENS, "it is longer than {MOST_TOKENS} words");
        tokens.push(&rest[..length]);
        rest = rest[length..].trim_start();
    }
    Ok(tokens)
}

struct Parser<'a>(std::iter::Peekable<std::vec::IntoIter<&'a str>>);

fn apply(operator: Operator, left: Node, right: Node) -> Node {
    Node::Apply(operator, Box::new([left, right]))
}

impl Parser<'_> {
    fn parse(text: &str) -> Result<Node> {
        let mut parser = Parser(tokens(text)?.into_iter().peekable());
        let root = parser.level(0)?;
        match parser.0.next() {
            Some(extra) => {
                bail!("`{}` was not expected; join comparisons with `and` or `or`", excerpt(extra))
            }
            None => Ok(root),
        }
    }

    fn level(&mut self, level: usize) -> Result<Node> {
        let Some(operators) = LEVELS.get(level) else { return self.operand() };
        if level == COMPARISONS && self.0.next_if(|token| matches!(*token, "not" | "!")).is_some() {
            return Ok(apply(Operator::Equal, self.level(level)?, Node::Number(0.0)));
        }
        let mut node = self.level(level + 1)?;
        while let Some(&(_, operator)) =
            operators.iter().find(|known| self.0.peek() == Some(&known.0))
        {
            self.0.next();
            node = apply(operator, node, self.level(level + 1)?);
            // `1 < ply < 9` would not mean what it says.
            if level == COMPARISONS {
                break;
            }
        }
        Ok(node)
    }

    /// An expression between two given tokens, the first of which may have been taken.
    fn enclosed(&mut self, open: Option<&str>, close: &str) -> Result<Node> {
        ensure!(open.is_none() || self.0.next() == open, "a function needs `(`");
        let node = self.level(0)?;
        ensure!(self.0.next() == Some(close), "`{close}` is missing");
        Ok(node)
    }

    fn operand(&mut self) -> Result<Node> {
        Ok(match self.0.next().context("it ends too soon")? {
            "-" => apply(Operator::Subtract, Node::Number(0.0), self.operand()?),
            "(" => self.enclosed(None, ")")?,
            "abs" => Node::Abs(Box::new(self.enclosed(Some("("), ")")?)),
            name @ ("min" | "max") => {
                let operator = if name == "min" { Operator::Min } else { Operator::Max };
                apply(operator, self.enclosed(Some("("), ",")?, self.enclosed(None, ")")?)
            }
            word if SYMBOLS.contains(&word) => {
                bail!("`{word}` stands where a name or a number should")
            }
            word => match word.parse::<f32>().ok().filter(|number| number.is_finite()) {
                Some(number) => Node::Number(number),
                None => lookup(word)?,
            },
        })
    }
}

fn lookup(name: &str) -> Result<Node> {
    if let Some(variable) = Variable::all().find(|variable| variable.name() == name) {
        return Ok(Node::Variable(variable));
    }
    let shorthands = shorthands();
    if let Some((_, meaning)) = shorthands.iter().find(|(known, _)| known == name) {
        return Parser::parse(meaning);
    }
    let names: Vec<String> =
        Variable::all().map(Variable::name).chain(shorthands.into_iter().map(|s| s.0)).collect();
    let help = match text::nearest(name, names.iter().map(String::as_str)) {
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None => "`calibrate --help` lists the names".to_owned(),
    };
    bail!("there is nothing called `{}`; {help}", excerpt(name))
}

impl FromStr for Expression {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        Ok(Self { text: text::printable(text.trim()), root: Parser::parse(text)? })
    }
}

impl Expression {
    /// The same, with the two sides exchanged.
    pub fn mirrored(&self) -> Self {
        let mut text = String::new();
        for piece in self.text.split_inclusive(|c| !is_word(c)) {
            let word = piece.trim_end_matches(|c| !is_word(c));
            text += &match word.split_once('.') {
                Some(("sente", fact)) => format!("gote.{fact}"),
                Some(("gote", fact)) => format!("sente.{fact}"),
                _ if matches!(word, "value" | "progress_diff") => format!("-{word}"),
                _ => word.to_owned(),
            };
            text += &piece[word.len()..];
        }
        Self { text, root: self.root.mirrored() }
    }

    pub fn variables(&self) -> Vec<Variable> {
        let (mut found, mut pending) = (Vec::new(), vec![&self.root]);
        while let Some(node) = pending.pop() {
            match node {
                Node::Number(_) => {}
                Node::Variable(variable) => found.push(*variable),
                Node::Abs(inner) => pending.push(inner),
                Node::Apply(_, operands) => pending.extend(operands.iter()),
            }
        }
        found
    }

    /// Its value in every position. A division by zero gives 0.
    pub fn numbers(&self, positions: &Positions) -> Vec<f32> {
        self.map(positions, |number| if number.is_finite() { number } else { 0.0 })
    }

    pub fn holds(&self, positions: &Positions) -> Vec<bool> {
        self.map(positions, |number| number != 0.0 && number.is_finite())
    }

    fn map<T>(&self, positions: &Positions, convert: impl Fn(f32) -> T) -> Vec<T> {
        let mut all = Vec::with_capacity(positions.count());
        for first in (0..positions.count()).step_by(BATCH) {
            let batch = first..positions.count().min(first + BATCH);
            all.extend(self.root.evaluate(positions, &batch).into_iter().map(&convert));
        }
        all
    }
}

impl Node {
    fn mirrored(&self) -> Self {
        match self {
            Self::Variable(Variable::Value) => {
                apply(Operator::Subtract, Self::Number(0.0), self.clone())
            }
            &Self::Variable(Variable::Side(side, fact)) => {
                Self::Variable(Variable::Side(side.flip(), fact))
            }
            Self::Abs(inner) => Self::Abs(Box::new(inner.mirrored())),
            Self::Apply(operator, pair) => apply(*operator, pair[0].mirrored(), pair[1].mirrored()),
            Self::Number(_) | Self::Variable(Variable::Ply) => self.clone(),
        }
    }

    fn evaluate(&self, positions: &Positions, batch: &Range<usize>) -> Vec<f32> {
        fn combine<T: Into<f32>>(
            mut left: Vec<f32>,
            right: &[f32],
            with: impl Fn(f32, f32) -> T,
        ) -> Vec<f32> {
            left.iter_mut().zip(right).for_each(|(left, right)| *left = with(*left, *right).into());
            left
        }
        let (operator, [left, right]) = match self {
            Self::Number(number) => return vec![*number; batch.len()],
            Self::Variable(variable) => {
                let (steps, unit) = (&positions.column(*variable)[batch.clone()], variable.unit());
                return steps.iter().map(|&steps| f32::from(steps) * unit).collect();
            }
            Self::Abs(inner) => {
                return inner.evaluate(positions, batch).into_iter().map(f32::abs).collect();
            }
            Self::Apply(operator, pair) => {
                (operator, pair.each_ref().map(|node| node.evaluate(positions, batch)))
            }
        };
        match operator {
            Operator::Or => combine(left, &right, |a, b| (a != 0.0) | (b != 0.0)),
            Operator::And => combine(left, &right, |a, b| (a != 0.0) & (b != 0.0)),
            Operator::Less => combine(left, &right, |a, b| a < b),
            Operator::AtMost => combine(left, &right, |a, b| a <= b),
            Operator::Greater => combine(left, &right, |a, b| a > b),
            Operator::AtLeast => combine(left, &right, |a, b| a >= b),
            Operator::Equal => combine(left, &right, |a, b| a == b),
            Operator::Unequal => combine(left, &right, |a, b| a != b),
            Operator::Add => combine(left, &right, |a, b| a + b),
            Operator::Subtract => combine(left, &right, |a, b| a - b),
            Operator::Multiply => combine(left, &right, |a, b| a * b),
            Operator::Divide => combine(left, &right, |a, b| a / b),
            Operator::Min => combine(left, &right, f32::min),
            Operator::Max => combine(left, &right, f32::max),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rsshogi::board::Position;

    use super::*;

    fn one_position() -> Positions {
        let mut positions = Positions::new(Variable::all());
        positions.push(
            &tachiai_engines::tools::Replay::new(
                &Position::from_sfen("4k4/9/K8/9/9/9/9/9/9 b 2R3Pn 41").unwrap(),
            )
            .unwrap(),
            250,
            0,
        );
        positions
    }

    #[test]
    fn operators_bind_as_in_arithmetic_and_a_mirror_exchanges_the_sides() {
        for (text, value, mirrored) in [
            ("1 + 2 * 3 - 8 / 2 / 2", 5.0, 5.0),
            ("sente.hand_rook>=2 and not gote.entered", 1.0, 0.0),
            ("ply < 10 or ply == 40 && sente.hand = 5", 1.0, 0.0),
            ("-value + max(gote.hand, 0.5)", -249.0, 255.0),
            ("abs(1 - sente.hand_pawn) * min(2, 3)", 4.0, 2.0),
            ("1 / sente.promoted", 0.0, 0.0),
        ] {
            let expression: Expression = text.parse().unwrap();
            assert_eq!(expression.numbers(&one_position()), [value], "{text}");
            assert_eq!(expression.mirrored().numbers(&one_position()), [mirrored], "{text}");
        }
    }

    #[test]
    fn a_mistake_is_explained() {
        for (text, cause) in [
            ("sente.hand_rooks > 1", "did you mean `sente.hand_rook`?"),
            ("1 < ply < 9", "join comparisons"),
            ("(ply > 1", "`)` is missing"),
            ("ply >", "ends too soon"),
            ("ply % 2", "`%` has no meaning"),
            (&"(".repeat(5000), "longer than"),
        ] {
            let error = text.parse::<Expression>().unwrap_err().to_string();
            assert!(error.contains(cause), "{text}: {error}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(1000))]

        #[test]
        fn a_mirrors_text_means_what_the_mirror_does(
            text in "(-|not |abs\\(|\\()?(value|progress_diff|gote\\.hand|2|歩)(( ?[-*/<]| and )(value|sente\\.entered|0\\.5)\\)?){0,3}"
        ) {
            if let Ok(expression) = text.parse::<Expression>() {
                let (mirror, positions) = (expression.mirrored(), one_position());
                let reread: Expression = mirror.text.parse().unwrap();
                prop_assert_eq!(reread.numbers(&positions), mirror.numbers(&positions));
            }
        }
    }
}
