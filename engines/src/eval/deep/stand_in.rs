//! A network with no file, for pinning and testing the search around it.

use super::planes::{LABELS, Planes};
use super::{Network, Output};
use crate::Error;
use crate::random::Random;

/// Its outputs are noise, seeded by every input.
pub struct StandIn;

impl Network for StandIn {
    fn run(&self, planes: &Planes) -> Result<Vec<Output>, Error> {
        let output = |(board, hand): (&[_; _], &[_; _])| {
            let inputs = board.as_flattened().iter().chain(hand.as_flattened());
            let set = (0u64..).zip(inputs).filter(|&(_, &input)| input != 0f32);
            let mut random = Random::new(set.map(|(index, _)| index.pow(3)).sum());
            let logits = (0..LABELS).map(|_| 4.0 * random.signed()).collect();
            Output { logits, chance: 0.5 + random.signed() / 4.0 }
        };
        Ok(planes.boards.iter().zip(&planes.hands).map(output).collect())
    }
}
