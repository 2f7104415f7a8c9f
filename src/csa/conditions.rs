//! The `Game_Summary` block: written by the server, read by the client.

use std::fmt::Write;

use anyhow::{Context, Result, bail, ensure};
use rsshogi::types::Color;

use crate::records::csa::{diagram, move_text, parse_position_block, sign};
use crate::text::excerpt;
use tachiai_core::game::DeclarationRule;
use tachiai_core::game::notation;
use tachiai_core::game::opening::Opening;
use tachiai_core::game::referee::Rules;
use tachiai_core::game::time_control::ClockRule;

const NAMED_UNITS: [(&str, u64); 3] = [("msec", 1), ("sec", 1000), ("min", 60_000)];
/// Keeps a server's numbers from overflowing a clock.
const LONGEST_MS: u64 = 1 << 31;

#[derive(Clone, Debug, PartialEq)]
pub struct Conditions {
    pub id: String,
    /// Black's, then White's.
    pub names: [String; 2],
    pub own: Color,
    /// `max_moves` is counted from the initial position, as everywhere else.
    pub rules: Rules,
    /// `None` means no time limit.
    pub clocks: [Option<ClockRule>; 2],
    pub opening: Opening,
    /// What each of the opening's moves is charged, in milliseconds.
    pub opening_times: Vec<u64>,
}

impl Conditions {
    pub fn write(&self) -> Result<String> {
        let mut position = notation::parse_position(self.opening.start())?;
        let max_moves = self.rules.max_moves.saturating_sub(u32::from(position.game_ply()) - 1);
        let mut board = diagram(&position);
        for (&mv, ms) in self.opening.moves.iter().zip(&self.opening_times) {
            let unit = self.clocks[position.turn().to_index()].map_or(1000, |rule| rule.unit);
            writeln!(board, "{},T{}", move_text(&position, mv), ms / unit)?;
            position.apply_move(mv);
        }
        let plain = |c| if super::is_name_char(c) { c } else { '_' };
        let [black, white] =
            self.names.each_ref().map(|name| name.chars().map(plain).take(32).collect::<String>());

        let mut text =
            "BEGIN Game_Summary\nProtocol_Version:1.2\nProtocol_Mode:Server\nFormat:Shogi 1.0\n"
                .to_owned();
        if matches!(self.rules.declaration, DeclarationRule::Points27 | DeclarationRule::Points24) {
            text += "Declaration:Jishogi 1.1\n";
        }
        writeln!(
            text,
            "Game_ID:{}\nName+:{black}\nName-:{white}\nYour_Turn:{}",
            self.id,
            sign(self.own)
        )?;
        writeln!(
            text,
            "Rematch_On_Draw:NO\nTo_Move:{}\nMax_Moves:{max_moves}",
            sign(position.turn())
        )?;
        let [black, white] = self.clocks.map(|clock| clock.map(write_clock));
        let blocks =
            if black == white { vec![("", black)] } else { vec![("+", black), ("-", white)] };
        for (side, block) in blocks {
            text.extend(block.map(|block| format!("BEGIN Time{side}\n{block}END Time{side}\n")));
        }
        Ok(format!("{text}BEGIN Position\n{board}END Position\nEND Game_Summary"))
    }

    /// Takes the lines between `BEGIN Game_Summary` and its end. Unknown keys are skipped.
    pub fn parse(lines: &[String]) -> Result<Self> {
        let block = |name: &str| {
            let at =
                |word: &str| lines.iter().position(|line| line.trim() == format!("{word} {name}"));
            lines.get(at("BEGIN")? + 1..at("END")?)
        };
        let own = match value(lines, "Your_Turn") {
            Some("+") => Color::Black,
            Some("-") => Color::White,
            _ => bail!("it does not say whose turn is ours"),
        };
        let common = block("Time").map(|lines| parse_clock(lines, None)).transpose()?;
        let [black, white] = ["Time+", "Time-"].map(|name| {
            block(name).map_or(Ok(common), |lines| parse_clock(lines, common).map(Some))
        });
        let clocks = [black?, white?];
        let (opening, times) =
            parse_position_block(&block("Position").context("it has no position")?.join("\n"))?;
        let start = notation::parse_position(opening.start())?;
        let time = |(ply, time): (usize, &Option<f64>)| {
            let unit = clocks[(start.turn().to_index() + ply) % 2].map_or(1000, |rule| rule.unit);
            ((time.unwrap_or(0.0) * unit as f64) as u64).min(LONGEST_MS)
        };
        let max_moves = value(lines, "Max_Moves")
            .and_then(|number| number.parse().ok())
            .filter(|&number| number > 0);
        let declares = value(lines, "Declaration").is_some();
        Ok(Self {
            id: value(lines, "Game_ID").map(excerpt).unwrap_or_default(),
            names: ["Name+", "Name-"].map(|key| {
                excerpt(value(lines, key).filter(|name| !name.is_empty()).unwrap_or("unknown"))
            }),
            own,
            rules: Rules {
                max_moves: max_moves.unwrap_or(u32::MAX),
                declaration: if declares {
                    DeclarationRule::Points27
                } else {
                    DeclarationRule::None
                },
            },
            opening_times: times.iter().enumerate().map(time).collect(),
            // With nothing on the clock, shogi-server never lets a flag fall.
            clocks: clocks
                .map(|clock| clock.filter(|rule| rule.main + rule.byoyomi + rule.increment > 0)),
            opening,
        })
    }
}

fn value<'a>(lines: &'a [String], key: &str) -> Option<&'a str> {
    lines.iter().find_map(|line| Some(line.strip_prefix(key)?.strip_prefix(':')?.trim()))
}

fn write_clock(rule: ClockRule) -> String {
    let unit = if rule.unit.is_multiple_of(1000) {
        format!("{}sec", rule.unit / 1000)
    } else {
        format!("{}msec", rule.unit)
    };
    let mut text = format!("Time_Unit:{unit}\n");
    for (key, ms, always) in [
        ("Total_Time", rule.main, true),
        // usiToCsa.rb fails without it.
        ("Byoyomi", rule.byoyomi, true),
        ("Increment", rule.increment, false),
        ("Least_Time_Per_Move", rule.least, true),
        ("Delay", rule.delay, false),
    ] {
        text.extend((always || ms > 0).then(|| format!("{key}:{}\n", ms / rule.unit)));
    }
    text + if rule.round_up { "Time_Roundup:YES\n" } else { "" }
}

/// A side's own block amends the `common` one.
fn parse_clock(lines: &[String], common: Option<ClockRule>) -> Result<ClockRule> {
    let base = common.unwrap_or(ClockRule { unit: 1000, ..ClockRule::ZERO });
    let unit = value(lines, "Time_Unit").map_or(Ok(base.unit), |named| {
        let unit = NAMED_UNITS.iter().find_map(|(suffix, ms)| {
            named.strip_suffix(suffix)?.parse::<u64>().ok()?.checked_mul(*ms)
        });
        unit.filter(|unit| (1..LONGEST_MS).contains(unit))
            .with_context(|| format!("`{}` is not a time unit", excerpt(named)))
    })?;
    let time = |key: &str, otherwise: u64| {
        let Some(text) = value(lines, key) else { return Ok(otherwise) };
        let units: f64 = text.parse().with_context(|| format!("{key} is not a number"))?;
        ensure!(units >= 0.0, "{key} is negative");
        Ok(((units * unit as f64) as u64).min(LONGEST_MS))
    };
    Ok(ClockRule {
        main: time("Total_Time", base.main)?,
        byoyomi: time("Byoyomi", base.byoyomi)?,
        increment: time("Increment", base.increment)?,
        least: time("Least_Time_Per_Move", base.least)?,
        delay: time("Delay", base.delay)?,
        round_up: value(lines, "Time_Roundup").map_or(base.round_up, |word| word == "YES"),
        unit,
        ..base
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn sample() -> Conditions {
        let fischer = ClockRule { main: 300_000, increment: 10_000, unit: 1000, ..ClockRule::ZERO };
        let byoyomi = ClockRule {
            byoyomi: 500,
            least: 10,
            delay: 20,
            unit: 10,
            round_up: true,
            ..ClockRule::ZERO
        };
        Conditions {
            id: "g1".to_owned(),
            names: ["alice".to_owned(), "bob".to_owned()],
            own: Color::White,
            rules: Rules { max_moves: 512, declaration: DeclarationRule::Points27 },
            clocks: [Some(fischer), Some(byoyomi)],
            opening: Opening::new(
                notation::STARTPOS_SFEN,
                notation::parse_moves("7g7f 3c3d 8h2b+").unwrap(),
            ),
            opening_times: vec![12_000, 60, 0],
        }
    }

    fn lines(text: &str) -> Vec<String> {
        text.lines().map(str::to_owned).collect()
    }

    #[test]
    fn unequal_clocks_and_opening_moves_read_back() {
        let text = sample().write().unwrap();
        assert!(
            text.contains("To_Move:-\n")
                && text.contains("\n+\n+7776FU,T12\n-3334FU,T6\n+8822UM,T0\nEND Position"),
            "{text}"
        );
        assert_eq!(Conditions::parse(&lines(&text)).unwrap(), sample());
    }

    #[test]
    fn a_sides_own_time_block_amends_the_common_one() {
        let text = "Your_Turn:+\nBEGIN Time\nTime_Unit:10msec\nTotal_Time:6000\nIncrement:200\nTime_Roundup:YES\nEND Time\n\
                    BEGIN Time+\nIncrement:500\nEND Time+\nBEGIN Position\nPI\n+\nEND Position";
        let common = ClockRule {
            main: 60_000,
            increment: 2000,
            unit: 10,
            round_up: true,
            ..ClockRule::ZERO
        };
        let clocks = Conditions::parse(&lines(text)).unwrap().clocks;
        assert_eq!(clocks, [Some(ClockRule { increment: 5000, ..common }), Some(common)]);
    }

    #[test]
    fn a_fischer_clock_states_its_byoyomi_too() {
        assert!(sample().write().unwrap().contains("Total_Time:300\nByoyomi:0\nIncrement:10\n"));
    }

    #[test]
    fn a_name_cannot_add_a_line() {
        let conditions =
            Conditions { names: ["a\nYour_Turn:+".to_owned(), "将棋 #2".to_owned()], ..sample() };
        assert!(conditions.write().unwrap().contains("Name+:a_Your_Turn__\nName-:____2\n"));
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn a_damaged_summary_is_refused_or_sane(at in 0..700usize, length in 0..4usize, filler in "[-+:0-9a-zA-Z\n]{0,3}|9{25}") {
            let mut text = sample().write().unwrap();
            text.replace_range(at..at + length, &filler);
            if let Ok(found) = Conditions::parse(&lines(&text)) {
                prop_assert!(found.clocks.iter().flatten().all(|rule| rule.unit > 0 && rule.main <= LONGEST_MS));
                prop_assert_eq!(found.opening_times.len(), found.opening.moves.len());
            }
        }
    }
}
