//! The constants of the tree search. `mcts` and `deep` want very different ones: the first has a
//! weak policy and searched leaves, and the second a strong policy and leaves that are not searched.

use super::tree::Style;
use crate::options::usi_options;

usi_options! {
    /// Each number is in hundredths.
    pub struct MctsOptions {
        exploration: "CPuct" = spin(25, 1, 1000),
        first_play_penalty: "FirstPlayPenalty" = spin(0, 0, 100),
        temperature: "PolicyTemperature" = spin(250, 10, 1000),
        mate_in_three: "UseMateInThree" = check(true),
        minimax: "MinimaxWeight" = spin(63, 0, 100),
    }
}

usi_options! {
    pub struct DeepOptions {
        exploration: "CPuct" = spin(80, 1, 1000),
        first_play_penalty: "FirstPlayPenalty" = spin(10, 0, 100),
        temperature: "PolicyTemperature" = spin(110, 10, 1000),
        mate_in_three: "UseMateInThree" = check(true),
    }
}

/// With so few playouts, a move that has just turned out best has not had time to gather visits.
const TRUST: f32 = 0.0175;

#[derive(Clone, Copy)]
pub struct Settings {
    pub(super) style: Style,
    /// Above 1 the policy is flattened.
    pub(super) temperature: f32,
    pub(super) mate_in_three: bool,
}

fn share(hundredths: i32) -> f32 {
    hundredths as f32 / 100.0
}

impl From<DeepOptions> for Settings {
    fn from(options: DeepOptions) -> Self {
        let style = Style {
            exploration: share(options.exploration),
            first_play_penalty: share(options.first_play_penalty),
            minimax: 0.0,
            trust: None,
        };
        Self {
            style,
            temperature: share(options.temperature),
            mate_in_three: options.mate_in_three,
        }
    }
}

impl From<MctsOptions> for Settings {
    fn from(options: MctsOptions) -> Self {
        let MctsOptions { exploration, first_play_penalty, temperature, mate_in_three, minimax } =
            options;
        let plain =
            Self::from(DeepOptions { exploration, first_play_penalty, temperature, mate_in_three });
        Self {
            style: Style { minimax: share(minimax), trust: Some(TRUST), ..plain.style },
            ..plain
        }
    }
}
