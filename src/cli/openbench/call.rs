//! Reading shogitest's and fastchess's flags.

use std::path::PathBuf;
use std::str::FromStr;

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::engine::{self, Dialect};
use crate::records::pgn::Batch;
use crate::settings::Settings;
use crate::settings::{Kind, SprtSettings};
use crate::text::{self, excerpt};
use tachiai_core::experiment::BookOrder;
use tachiai_core::game::DeclarationRule;
use tachiai_core::game::adjudication::{DrawRule, ResignRule};
use tachiai_core::game::referee::MAX_PLIES;

pub const FLAGS: &str = "-engine -each -games -rounds -repeat -concurrency -openings -srand -pgnout -resign -draw -sprt \
                     -maxmoves -variant -recover -testEnv -cpu-affinity -use-affinity -ratinginterval -event -site -ruleprofile -out";
/// The rules that a ShogiBench server can ask for by name.
const RULE_PROFILES: [(&str, DeclarationRule); 1] =
    [("canonical-yaneuraou-csarule24-v1", DeclarationRule::Points24)];
const DEFAULT_PLIES: u32 = 512;
const MOST_CPUS: usize = 1 << 16;

#[derive(Default)]
pub struct Call {
    pub settings: Settings,
    pub dialect: Dialect,
    /// After the opening.
    pub most_plies: Option<u32>,
    /// How much of each opening is played.
    pub book_plies: Option<usize>,
    pub cpus: Vec<usize>,
    pub pgn: Option<PathBuf>,
    pub batch: Batch,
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

        let (rounds, games) = (number("-rounds")?, number("-games")?);
        let dialect = if rounds.is_some() { Dialect::Fastchess } else { Dialect::Shogitest };
        let mut call = Self { dialect, most_plies: Some(DEFAULT_PLIES), ..Self::default() };
        call.batch.sente_is_black = dialect == Dialect::Shogitest;
        for &(flag, words) in &flags {
            call.apply(flag, words).with_context(|| excerpt(flag))?;
        }
        let common: Vec<_> =
            all("-each").map(Words::pairs).collect::<Result<_>>().context("-each")?;
        let settings = &mut call.settings;
        for words in all("-engine") {
            let engine = words
                .pairs()
                .and_then(|own| engine::parse(&[common.concat(), own].concat(), dialect));
            settings.engines.push(engine.context("-engine")?);
        }
        settings.games = match (rounds, games) {
            (Some(rounds), games) => Some(rounds.saturating_mul(games.unwrap_or(2))),
            (None, pairs) => pairs.map(|pairs| pairs.saturating_mul(2)),
        };
        settings.format =
            Some(if settings.engines.len() == 2 { Kind::Match } else { Kind::RoundRobin });
        // Workers send Threads and Hash to every engine, declared or not.
        settings.allow_hidden_options = true;
        settings.rules.max_moves = Some(MAX_PLIES);
        settings.concurrency.get_or_insert(1);
        settings.openings.file.get_or_insert("startpos".into());
        settings.openings.order.get_or_insert(BookOrder::Sequential);
        Ok(call)
    }

    fn apply(&mut self, flag: &str, words: Words) -> Result<()> {
        let settings = &mut self.settings;
        // fastchess counts full moves where shogitest counts plies.
        let plies = |number: u32| {
            number.saturating_mul(if self.dialect == Dialect::Fastchess { 2 } else { 1 })
        };
        match flag {
            "-engine" | "-each" | "-games" | "-rounds" | "-repeat" => {}
            "-recover" | "-testEnv" | "-ratinginterval" => {}
            "-event" => self.batch.event = Some(words.0.join(" ")),
            "-site" => self.batch.site = Some(words.0.join(" ")),
            "-ruleprofile" => {
                let name: String = words.one()?;
                let known =
                    RULE_PROFILES.iter().find(|profile| profile.0 == name).with_context(|| {
                        let names = RULE_PROFILES.map(|profile| profile.0).join(", ");
                        format!(
                            "the rules `{}` are unknown\n  help: this tachiai knows {names}",
                            excerpt(&name)
                        )
                    })?;
                settings.rules.declaration = Some(known.1);
            }
            "-variant" => ensure!(
                ["standard", "shogi"].contains(&&*words.one::<String>()?),
                "only standard shogi is played"
            ),
            "-concurrency" => settings.concurrency = Some(words.one()?),
            "-srand" => settings.seed = Some(words.one()?),
            "-maxmoves" => {
                self.most_plies = match &*words.one::<String>()?.to_lowercase() {
                    "inf" | "infinite" => None,
                    number => Some(plies(parse::<std::num::NonZeroU32>(number)?.get())),
                }
            }
            "-cpu-affinity" | "-use-affinity" if words.0.is_empty() => settings.pin = Some(true),
            "-cpu-affinity" | "-use-affinity" => self.cpus = cpu_list(&words.one::<String>()?)?,
            "-out" => self.out = Some(words.one()?),
            "-pgnout" => {
                let file = words.pairs()?.into_iter().find(|pair| pair.0 == "file");
                self.pgn = Some(required("file", file.map(|pair| pair.1))?);
            }
            "-openings" => {
                let [file, order, start, plies] =
                    words.values(["file", "order", "start", "plies"], &["format"])?;
                self.book_plies = plies.map(parse).transpose()?;
                settings.openings.file = Some(required("file", file)?);
                settings.openings.order = match order.map(choice).transpose()? {
                    Some(BookOrder::Random) if self.dialect == Dialect::Shogitest => {
                        Some(BookOrder::Shogitest)
                    }
                    order => order,
                };
                settings.openings.start = start.map(parse).transpose()?;
            }
            "-resign" => {
                let [moves, score, both] = words.values(["movecount", "score", "twosided"], &[])?;
                settings.adjudication.resign = Some(ResignRule {
                    moves: moves.map_or(Ok(1), parse)?,
                    score: required("score", score)?,
                    sides: 1 + u8::from(
                        both.map_or(Ok(false), |both| parse(&both.to_lowercase()))?,
                    ),
                });
            }
            "-draw" => {
                let [number, moves, score] =
                    words.values(["movenumber", "movecount", "score"], &[])?;
                settings.adjudication.draw = Some(DrawRule {
                    after: plies(number.map_or(Ok(0), parse)?),
                    moves: moves.map_or(Ok(1), parse)?,
                    score: score.map_or(Ok(0), parse)?,
                });
            }
            "-sprt" => {
                let [numbers @ .., model] =
                    words.values(["elo0", "elo1", "alpha", "beta", "model"], &[])?;
                let [elo0, elo1, alpha, beta] = numbers.map(|number| number.map(parse).transpose());
                let model = model.map(choice).transpose()?;
                settings.sprt = Some(SprtSettings {
                    bounds: None,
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

/// `0,2,8-11`
fn cpu_list(text: &str) -> Result<Vec<usize>> {
    let mut cpus = Vec::new();
    for part in text.split(',') {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        let (first, last): (usize, usize) = (parse(first)?, parse(last)?);
        ensure!(first <= last && last < MOST_CPUS, "`{}` is not a range of CPUs", excerpt(part));
        ensure!(!cpus.iter().any(|cpu| (first..=last).contains(cpu)), "it lists a CPU twice");
        cpus.extend(first..=last);
    }
    Ok(cpus)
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
        assert_eq!(settings("-games 8").games, Some(16));
        assert_eq!(settings("-repeat -rounds 8 -games 2").games, Some(16));
    }

    #[test]
    fn each_kind_of_limit_translates() {
        for (line, control) in [
            ("-engine tc=8.00+0.08 timemargin=250", "8+0.08:margin=0.25"),
            ("-engine tc=40/10+0.1", "40/10+0.1"),
            ("-engine st=100", "0b0.1"),
            ("-engine tc=1:30+0.29", "90+0.29"),
            ("-engine tc=2m", "120"),
            ("-engine tc=10.0004+0.1239", "10+0.123"),
            ("-engine tc=10,1", "10b1"),
            ("-engine tc=1分30秒、10秒未満", "90b10"),
            ("-engine tc=movetime=0.5", "0b0.5"),
            ("-engine tc=3秒未満", "0b3"),
            ("-engine tc=N=5000", "nodes=5000"),
            ("-engine tc=600b10:unit=1", "600b10:unit=1"),
            ("-engine tc=10+1 nodes=500", "nodes=500"),
            ("-engine nodes=500 tc=10+1", "10+1"),
            ("-rounds 1 -engine nodes=500 tc=40/1:0+1", "40/60+1:nodes=500"),
            ("-rounds 1 -engine st=2", "0b2"),
            ("-engine tc=inf depth=6 timemargin=250", "depth=6"),
            ("-engine name=a -each nodes=500", "nodes=500"),
        ] {
            assert_eq!(settings(line).engines[0].tc.unwrap().to_string(), control, "{line}");
        }
    }
}
