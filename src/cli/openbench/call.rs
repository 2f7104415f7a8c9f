//! Reading fastchess's flags.

use std::path::PathBuf;
use std::str::FromStr;

use anyhow::{Context, Result, anyhow, bail, ensure};

use crate::settings::Settings;
use crate::settings::engine_spec::EngineSpec;
use crate::settings::{Kind, SprtSettings};
use crate::text::{self, excerpt};
use tachiai_core::experiment::BookOrder;
use tachiai_core::game::adjudication::{DrawRule, ResignRule};
use tachiai_core::game::time_control::{ClockRule, TimeControl, milliseconds};

const FLAGS: &str = "-engine -each -games -rounds -repeat -concurrency -openings -srand -pgnout -resign -draw -sprt \
                     -maxmoves -variant -recover -testEnv -cpu-affinity -use-affinity -ratinginterval -event -out";

#[derive(Default)]
pub struct Call {
    pub settings: Settings,
    pub pgn: Option<PathBuf>,
    pub out: Option<PathBuf>,
}

/// The words after a flag.
#[derive(Clone, Copy)]
struct Words<'a>(&'a [String]);

impl<'a> Words<'a> {
    fn one<T: FromStr>(self) -> Result<T> {
        let [word] = self.0 else { bail!("it takes one value") };
        parse(word)
    }

    fn pairs(self) -> Result<Vec<(&'a str, &'a str)>> {
        let pair = |word: &'a String| {
            word.split_once('=').with_context(|| format!("`{}` is not KEY=VALUE", excerpt(word)))
        };
        self.0.iter().map(pair).collect()
    }

    /// The values of `keys`. Other keys are an error, except those that are `ignored`.
    fn values<const N: usize>(
        self,
        keys: [&str; N],
        ignored: &[&str],
    ) -> Result<[Option<&'a str>; N]> {
        let mut values = [None; N];
        for (key, value) in self.pairs()?.into_iter().filter(|pair| !ignored.contains(&pair.0)) {
            let place = keys.iter().position(|&known| known == key);
            let place = place.with_context(|| {
                format!("unknown key `{}`\n  help: {}", excerpt(key), text::suggest(key, keys))
            })?;
            values[place] = Some(value);
        }
        Ok(values)
    }
}

fn parse<T: FromStr>(word: &str) -> Result<T> {
    word.parse().map_err(|_| anyhow!("`{}` is not a valid value", excerpt(word)))
}

fn required<T: FromStr>(key: &str, value: Option<&str>) -> Result<T> {
    parse(value.with_context(|| format!("it needs {key}="))?)
}

fn choice<T: serde::de::DeserializeOwned>(word: &str) -> Result<T> {
    Ok(serde_json::from_value(word.to_lowercase().into())?)
}

impl Call {
    pub fn parse(words: &[String]) -> Result<Self> {
        let is_flag = |word: &String| matches!(word.as_bytes(), [b'-', second, ..] if second.is_ascii_alphabetic());
        let groups = words.chunk_by(|_, next| !is_flag(next));
        let flags: Vec<(&str, Words)> =
            groups.map(|group| (group[0].as_str(), Words(&group[1..]))).collect();
        let all =
            |name: &'static str| flags.iter().filter(move |flag| flag.0 == name).map(|flag| flag.1);
        let number = |name| all(name).next_back().map(Words::one::<u64>).transpose().context(name);

        let mut call = Self::default();
        for &(flag, words) in &flags {
            call.apply(flag, words).with_context(|| excerpt(flag))?;
        }
        let (rounds, games) = (number("-rounds")?, number("-games")?);
        let common: Vec<_> =
            all("-each").map(Words::pairs).collect::<Result<_>>().context("-each")?;
        let settings = &mut call.settings;
        for words in all("-engine") {
            let engine = words
                .pairs()
                .and_then(|own| engine(&[common.concat(), own].concat(), rounds.is_some()));
            settings.engines.push(engine.context("-engine")?);
        }
        settings.games = match (rounds, games) {
            (Some(rounds), games) => Some(rounds.saturating_mul(games.unwrap_or(2))),
            // ShogiBench's way of giving the number of pairs.
            (None, Some(pairs)) if all("-repeat").next().is_some() => Some(pairs.saturating_mul(2)),
            (None, games) => games,
        };
        settings.format =
            Some(if settings.engines.len() == 2 { Kind::Match } else { Kind::RoundRobin });
        // Workers send Threads and Hash to every engine, declared or not.
        settings.allow_hidden_options = true;
        settings.concurrency.get_or_insert(1);
        settings.openings.file.get_or_insert("startpos".into());
        settings.openings.order.get_or_insert(BookOrder::Sequential);
        Ok(call)
    }

    fn apply(&mut self, flag: &str, words: Words) -> Result<()> {
        let settings = &mut self.settings;
        match flag {
            "-engine" | "-each" | "-games" | "-rounds" | "-repeat" => {}
            "-recover" | "-testEnv" | "-ratinginterval" | "-event" => {}
            "-variant" => ensure!(
                ["standard", "shogi"].contains(&&*words.one::<String>()?),
                "only standard shogi is played"
            ),
            "-concurrency" => settings.concurrency = Some(words.one()?),
            "-srand" => settings.seed = Some(words.one()?),
            "-maxmoves" => settings.rules.max_moves = Some(words.one::<u32>()?.saturating_mul(2)),
            "-cpu-affinity" | "-use-affinity" => settings.pin = Some(true),
            "-out" => self.out = Some(words.one()?),
            "-pgnout" => {
                let file = words.pairs()?.into_iter().find(|pair| pair.0 == "file");
                self.pgn = Some(required("file", file.map(|pair| pair.1))?);
            }
            "-openings" => {
                let [file, order, start] = words.values(["file", "order", "start"], &["format"])?;
                settings.openings.file = Some(required("file", file)?);
                settings.openings.order = order.map(choice).transpose()?;
                settings.openings.start = start.map(parse).transpose()?;
            }
            "-resign" => {
                let [moves, score] = words.values(["movecount", "score"], &["twosided"])?;
                settings.adjudication.resign = Some(ResignRule {
                    moves: required("movecount", moves)?,
                    score: required("score", score)?,
                    sides: 2,
                });
            }
            "-draw" => {
                let [number, moves, score] =
                    words.values(["movenumber", "movecount", "score"], &[])?;
                let after = number.map_or(Ok(0), parse::<u32>)?.saturating_mul(2);
                settings.adjudication.draw = Some(DrawRule {
                    after,
                    moves: required("movecount", moves)?,
                    score: required("score", score)?,
                });
            }
            "-sprt" => {
                let [numbers @ .., model] =
                    words.values(["elo0", "elo1", "alpha", "beta", "model"], &[])?;
                let [elo0, elo1, alpha, beta] = numbers.map(|number| number.map(parse).transpose());
                let model = model.map(choice).transpose()?;
                settings.sprt = Some(SprtSettings {
                    elo0: elo0?,
                    elo1: elo1?,
                    alpha: alpha?,
                    beta: beta?,
                    model,
                });
            }
            _ => bail!(
                "there is no such flag\n  help: {}",
                text::suggest(flag, FLAGS.split_whitespace())
            ),
        }
        Ok(())
    }
}

/// A whole-number `st` is in seconds `upstream`, and in milliseconds in ShogiBench.
fn engine(pairs: &[(&str, &str)], upstream: bool) -> Result<EngineSpec> {
    let mut spec = EngineSpec::default();
    let (mut margin, mut effort) = (None, None);
    for &(key, value) in pairs {
        match (key, value) {
            ("cmd", _) => spec.cmd = Some(value.to_owned()),
            ("proto", _) => ensure!(value == "usi", "only proto=usi is spoken"),
            ("timemargin", _) => {
                margin = Some(milliseconds(&(parse::<f64>(value)? / 1000.0).to_string())?)
            }
            ("tc", "inf") | ("restart", "off") => {}
            ("nodes" | "depth", _) => effort = Some(format!("{key}={value}")),
            ("st", _) if upstream || value.contains('.') => {
                spec.set("tc", &format!("0b{value}"))?
            }
            ("st", _) => spec.set("tc", &format!("0b{}", parse::<f64>(value)? / 1000.0))?,
            ("ponder", "off") => spec.set(key, "false")?,
            ("ponder", "standard") => spec.set(key, "true")?,
            ("ponder", "early") => spec.set(key, value)?,
            _ => spec.set(key, value)?,
        }
    }
    if let Some(effort) = effort {
        spec.set("tc", &effort)?;
    }
    if let (Some(TimeControl::Clock(rule)), Some(_)) = (&mut spec.tc, margin) {
        *rule = ClockRule { margin, ..*rule };
    }
    // The command is relative to the engine's folder.
    spec.base.clone_from(&spec.dir);
    if spec.cmd.as_deref().is_some_and(|cmd| tachiai_engines::KINDS.contains(&cmd)) {
        spec.builtin = spec.cmd.take();
    }
    Ok(spec)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn settings(line: &str) -> Settings {
        Call::parse(&line.split(' ').map(str::to_owned).collect::<Vec<_>>()).unwrap().settings
    }

    #[test]
    fn both_workers_give_the_number_of_pairs() {
        assert_eq!(settings("-repeat -games 8").games, Some(16));
        assert_eq!(settings("-repeat -rounds 8 -games 2").games, Some(16));
    }

    #[test]
    fn each_kind_of_limit_translates() {
        for (line, control) in [
            ("-engine tc=8.00+0.08 timemargin=250", "8+0.08:margin=0.25"),
            ("-engine tc=40/10+0.1", "40/10+0.1"),
            ("-engine st=100", "0b0.1"),
            ("-rounds 1 -engine st=2", "0b2"),
            ("-engine tc=inf depth=6 timemargin=250", "depth=6"),
            ("-engine name=a -each nodes=500", "nodes=500"),
        ] {
            assert_eq!(settings(line).engines[0].tc.unwrap().to_string(), control, "{line}");
        }
    }
}
