//! A pairing's games as a number of coin tosses, which is how the studies' models read them.

use super::tally::Tally;

pub const ELO_PER_LOGIT: f64 = 400.0 / std::f64::consts::LN_10;

#[derive(Clone, Copy, Debug)]
pub struct Meeting {
    /// The lower number.
    pub a: usize,
    pub b: usize,
    /// Allows for draws, lopsided openings, and openings or games that came twice.
    pub tosses: f64,
    /// Of `a`.
    pub score: f64,
}

impl Meeting {
    pub fn all(tally: &Tally) -> Vec<Self> {
        let meetings = tally.pairings.iter().filter_map(|(&(a, b), pairing)| {
            let measured = pairing.measured()?;
            Some(Self { a, b, tosses: measured.tosses, score: measured.score })
        });
        meetings.collect()
    }

    /// If `a` is `lead` logits stronger.
    pub fn log_likelihood(&self, lead: f64) -> f64 {
        self.tosses * (self.score * lead - lead.max(0.0) - (-lead.abs()).exp().ln_1p())
    }
}

/// The logarithm of the sum of the exponentials.
pub fn log_sum(terms: impl Iterator<Item = f64> + Clone) -> f64 {
    let top = terms.clone().fold(f64::MIN, f64::max);
    top + terms.map(|term| (term - top).exp()).sum::<f64>().ln()
}
