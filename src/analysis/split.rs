//! Positions divided by a condition.

use super::expression::Expression;
use super::positions::Positions;

/// A condition, and where it and its mirror image hold.
pub struct Split<'a> {
    pub condition: &'a Expression,
    holds: Vec<bool>,
    /// `None` if the condition takes no side.
    pub mirrored: Option<Vec<bool>>,
}

impl<'a> Split<'a> {
    pub fn new(condition: &'a Expression, positions: &Positions) -> Self {
        let (holds, mirrored) = (condition.holds(positions), condition.mirrored().holds(positions));
        let takes_a_side = mirrored != holds || !holds.contains(&true);
        Self { condition, holds, mirrored: takes_a_side.then_some(mirrored) }
    }

    /// A condition of one side can shift the curve. One that takes no side can only stretch it.
    pub fn term(&self, values: &[f32]) -> Vec<f32> {
        let holds = self.holds.iter().map(|&holds| f32::from(holds));
        match &self.mirrored {
            Some(mirrored) => {
                holds.zip(mirrored).map(|(own, &other)| own - f32::from(other)).collect()
            }
            None => holds.zip(values).map(|(x, &value)| x * value / 1000.0).collect(),
        }
    }

    /// Whether at least `least` games have a position with the term, and as many have one without.
    pub fn divides(&self, positions: &Positions, least: usize) -> bool {
        let has_term =
            |at: usize| self.holds[at] != self.mirrored.as_ref().is_some_and(|other| other[at]);
        let games = |wanted: bool| {
            let games = positions.games.iter();
            games.filter(move |game| game.positions.clone().any(|at| has_term(at) == wanted))
        };
        // A term of either sign in every position, such as having the move, divides them too.
        let is_varied = self.mirrored.is_some() || games(false).take(least).count() == least;
        is_varied && games(true).take(least).count() == least
    }

    /// Where it holds, and where its opposite does, each with its name.
    pub fn halves(&self) -> [(String, Vec<bool>); 2] {
        let opposite = match &self.mirrored {
            Some(mirrored) => (self.condition.mirrored().text, mirrored.clone()),
            None => {
                (format!("not ({})", self.condition.text), self.holds.iter().map(|x| !x).collect())
            }
        };
        [(self.condition.text.clone(), self.holds.clone()), opposite]
    }

    pub fn term_text(&self) -> String {
        match self.mirrored {
            Some(_) => format!("({}) - ({})", self.condition.text, self.condition.mirrored().text),
            None => format!("({}) * value / 1000", self.condition.text),
        }
    }
}
