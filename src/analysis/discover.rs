//! Finding the conditions under which an evaluation misjudges.
//!
//! Among positions of about the same value, a sound evaluation leaves nothing else that foretells
//! the result. Each condition's term is tested for that, with games as the units. Whole games are
//! then resampled to learn how large the largest of all the statistics gets by chance, which
//! corrects for the many tests and for their overlap (Westfall and Young's max-T).

use anyhow::Result;

use super::curve::Resamples;
use super::expression::Expression;
use super::positions::Positions;
use super::split::Split;
use super::variables::Fact;

/// Values that lie within one band this wide count as the same.
const BAND: i32 = 50;
/// A condition met in fewer games is not tested.
const FEWEST_GAMES: usize = 30;

/// Conditions in groups. Those of one group differ only in a threshold.
pub fn family() -> Result<Vec<Vec<Expression>>> {
    let mut groups: Vec<Vec<String>> = Vec::new();
    let mut add = |subject: &str, thresholds: &[f32]| {
        groups.push(thresholds.iter().map(|threshold| format!("{subject} {threshold}")).collect());
    };
    let eighths = [0.125, 0.25, 0.375, 0.5, 0.75];
    let totals = [
        ("hand".to_owned(), &[2.0, 4.0, 6.0, 9.0][..]),
        ("promoted".to_owned(), &[1.0, 2.0, 3.0, 5.0]),
    ];
    let facts = Fact::all().map(|fact| -> (String, &[f32]) {
        let thresholds: &[f32] = match fact {
            Fact::Attack | Fact::Defence => &eighths,
            Fact::Hand(0) | Fact::Board(0) => &[1.0, 2.0, 3.0, 5.0, 7.0],
            Fact::KingRank | Fact::KingFile => &[2.0, 3.0, 4.0, 5.0, 7.0, 8.0],
            Fact::ToMove | Fact::InCheck => &[1.0],
            _ => &[1.0, 2.0, 3.0, 4.0],
        };
        (fact.name(), thresholds)
    });
    for (name, thresholds) in facts.chain(totals) {
        add(&format!("sente.{name} >="), thresholds);
        match name.as_str() {
            "attack" => add("progress_diff >=", thresholds),
            "to_move" | "in_check" => {}
            _ => add(&format!("sente.{name} - gote.{name} >="), thresholds),
        }
    }
    add("abs(sente.king_file - 5) >=", &[2.0, 3.0, 4.0]);
    add("ply >=", &[30.0, 50.0, 70.0, 90.0, 120.0, 160.0]);
    add("progress >=", &eighths);
    add("sente.hand + gote.hand >=", &[4.0, 8.0, 12.0, 16.0]);
    add("max(sente.king_rank, gote.king_rank) >=", &[4.0, 7.0]);
    for (phase, size) in [("ply < 60", 0.125), ("ply >= 60", 0.25)] {
        add(&format!("{phase} and progress_diff >="), &[size, 2.0 * size]);
    }
    add("progress >= 0.5 and sente.to_move >=", &[1.0]);
    groups.iter().map(|group| group.iter().map(|text| text.parse()).collect()).collect()
}

pub struct Finding<'a> {
    pub condition: &'a Expression,
    /// In standard errors.
    pub z: f64,
    /// The chance that any of the conditions would stand out as far under a sound evaluation.
    pub p: f64,
}

/// Returns each group's strongest condition, the strongest first, and how many were tested.
pub fn rank<'a>(
    positions: &Positions,
    family: &'a [Vec<Expression>],
    resamples: &Resamples,
) -> (Vec<Finding<'a>>, usize) {
    let bands = Bands::new(positions);
    let (mut findings, mut tested) = (Vec::new(), 0);
    let mut largest_by_chance = vec![0.0f32; resamples.count];
    for group in family {
        let test = |condition| {
            let split = Some(Split::new(condition, positions));
            let term =
                split.filter(|split| split.divides(positions, FEWEST_GAMES))?.term(&bands.values);
            let z =
                studentize(&bands.evidence(positions, &term), resamples, &mut largest_by_chance)?;
            tested += 1;
            Some(Finding { condition, z, p: 1.0 })
        };
        findings
            .extend(group.iter().filter_map(test).min_by(|a, b| b.z.abs().total_cmp(&a.z.abs())));
    }
    for finding in &mut findings {
        let as_far = largest_by_chance.iter().filter(|&&z| f64::from(z) >= finding.z.abs()).count();
        finding.p = (as_far + 1) as f64 / (resamples.count + 1) as f64;
    }
    findings.sort_by(|a, b| b.z.abs().total_cmp(&a.z.abs()));
    (findings, tested)
}

struct Bands {
    of_position: Vec<u16>,
    sizes: Vec<f64>,
    /// The middle of each position's band. Within a band the value itself still foretells a little,
    /// which must not count against a condition.
    values: Vec<f32>,
    /// Each position's result, less the mean of its band.
    surprises: Vec<f32>,
}

impl Bands {
    fn new(positions: &Positions) -> Self {
        let band = |value: &i16| ((i32::from(*value) - i32::from(i16::MIN)) / BAND) as u16;
        let of_position: Vec<u16> = positions.values().iter().map(band).collect();
        let mut sizes = vec![0.0; usize::from(band(&i16::MAX)) + 1];
        of_position.iter().for_each(|&band| sizes[usize::from(band)] += 1.0);
        let games = positions.games.iter();
        let results: Vec<f32> =
            games.flat_map(|game| game.positions.clone().map(|_| game.points as f32)).collect();
        let middle = |&band: &u16| (i32::from(band) * BAND + i32::from(i16::MIN) + BAND / 2) as f32;
        let values = of_position.iter().map(middle).collect();
        let bands = Self { of_position, sizes, values, surprises: Vec::new() };
        let means = bands.means(&results);
        let surprise = |(result, &band): (&f32, &u16)| result - means[usize::from(band)];
        Self { surprises: results.iter().zip(&bands.of_position).map(surprise).collect(), ..bands }
    }

    fn means(&self, numbers: &[f32]) -> Vec<f32> {
        let mut sums = vec![0.0; self.sizes.len()];
        for (&number, &band) in numbers.iter().zip(&self.of_position) {
            sums[usize::from(band)] += f64::from(number);
        }
        sums.iter().zip(&self.sizes).map(|(sum, size)| (sum / size.max(1.0)) as f32).collect()
    }

    /// For each game, how far the term and the result strayed from their bands' means together.
    fn evidence(&self, positions: &Positions, term: &[f32]) -> Vec<f32> {
        let means = self.means(term);
        let product =
            |at: usize| (term[at] - means[usize::from(self.of_position[at])]) * self.surprises[at];
        positions.games.iter().map(|game| game.positions.clone().map(product).sum()).collect()
    }
}

/// The mean of `evidence` in standard errors. Raises each resample's `largest` to how far its own
/// mean lies from that one.
fn studentize(evidence: &[f32], resamples: &Resamples, largest: &mut [f32]) -> Option<f64> {
    let games = evidence.len() as f32;
    let mean = (evidence.iter().map(|&x| f64::from(x)).sum::<f64>() / f64::from(games)) as f32;
    let squares: f64 = evidence.iter().map(|&x| f64::from(x - mean).powi(2)).sum();
    let z = Some(f64::from(mean * games) / squares.sqrt()).filter(|z| z.is_finite())?;
    let mut totals = resamples.totals();
    for (game, x) in evidence.iter().enumerate() {
        resamples.add(game, [x - mean, (x - mean).powi(2)], &mut totals);
    }
    for ((largest, sum), squares) in largest.iter_mut().zip(&totals[0]).zip(&totals[1]) {
        *largest = largest.max(sum.abs() / (squares - sum * sum / games).sqrt());
    }
    Some(z)
}
