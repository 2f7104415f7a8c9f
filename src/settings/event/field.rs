//! The bundled field: estimated strengths of a past championship's entrants, on floodgate's scale.

use anyhow::{Result, ensure};

use crate::sheets::rating_list::Rated;

/// From the inferred second preliminaries of WCSC33 to 36, in which sente won 254 games, lost 163
/// and drew 31.
pub const SENTE_ADVANTAGE: f64 = 72.0;
pub const DRAW_RATE: f64 = 0.069;
/// By how much, in Elo, the estimate typically misses an entrant whose rating is known.
pub const TYPICAL_MISS: f64 = 320.0;

const EDITION: u32 = 35;

/// In seed order.
pub fn of_edition(edition: u32) -> Result<Vec<Rated>> {
    ensure!(
        edition == EDITION,
        "there is no bundled field {edition}\n  help: write --field {EDITION}"
    );
    let rated = |line: &str| {
        let cells: Vec<&str> = line.split(',').collect();
        let name = format!("WCSC{EDITION} seed {}", cells[0]);
        Ok(Rated { name, elo: cells[1].parse()?, error: cells[2].parse()? })
    };
    include_str!("field-35.csv").lines().skip(1).map(rated).collect()
}

/// The `count` with the highest ratings, still in seed order.
pub fn strongest(field: &[Rated], count: usize) -> Vec<Rated> {
    let mut places: Vec<usize> = (0..field.len()).collect();
    places.sort_by(|&a, &b| field[b].elo.total_cmp(&field[a].elo));
    places.truncate(count);
    places.sort_unstable();
    places.into_iter().map(|place| field[place].clone()).collect()
}
