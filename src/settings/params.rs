//! `.params` files: `name, int|float, value, min, max, c_end, r_end // comment [[NOT USED]]`.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use tachiai_core::experiment::ParamsFile;

use super::ParameterSettings;
use crate::text::{self, excerpt};

const MOST_BYTES: u64 = 1 << 20;
const FROZEN: &str = "[[NOT USED]]";
const SHAPE: &str =
    "help: write it as `name, int, value, min, max, c_end, r_end`, or put # before it";

#[derive(Clone, Debug)]
pub struct Line {
    /// From 1.
    pub number: usize,
    pub name: String,
    pub is_integer: bool,
    pub value: f64,
    pub range: [f64; 2],
    pub step_and_rate: Option<[f64; 2]>,
    pub is_frozen: bool,
}

pub struct Params {
    pub lines: Vec<Line>,
    pub file: ParamsFile,
}

impl Line {
    /// The value as it is sent.
    pub fn option(&self) -> (String, String) {
        let value = if self.is_integer { (self.value + 0.5).floor() } else { self.value };
        (self.name.clone(), (value + 0.0).to_string())
    }

    fn parse(number: usize, line: &str) -> Result<Self> {
        let fields: Vec<&str> =
            data(line).trim_end_matches([',', ' ', '\t']).split(',').map(str::trim).collect();
        let [name, kind, figures @ ..] = &fields[..] else { bail!("it has no commas\n  {SHAPE}") };
        ensure!(
            !name.is_empty() && !name.contains(text::breaks_a_line),
            "it has no proper name\n  {SHAPE}"
        );
        let kind = kind.to_lowercase();
        ensure!(
            kind == "int" || kind == "float",
            "its type is `{}`, and not int or float\n  {SHAPE}",
            excerpt(&kind)
        );
        let figure = |text: &&str| {
            let figure = text.parse().ok().filter(|figure: &f64| figure.abs() < 1e15);
            figure.with_context(|| format!("`{}` is not a number\n  {SHAPE}", excerpt(text)))
        };
        let (value, range, step_and_rate) =
            match figures.iter().map(figure).collect::<Result<Vec<_>>>()?[..] {
                [value, min, max] => (value, [min, max], None),
                [value, min, max, step, rate] => (value, [min, max], Some([step, rate])),
                _ => bail!("it has {} fields, and not 5 or 7\n  {SHAPE}", fields.len()),
            };
        let is_frozen = line.contains(FROZEN) || range[0] == range[1];
        Ok(Self {
            number,
            name: (*name).to_owned(),
            is_integer: kind == "int",
            value,
            range,
            step_and_rate,
            is_frozen,
        })
    }
}

/// What stands before a line's comment.
fn data(line: &str) -> &str {
    let end = ["//", "#", FROZEN].iter().filter_map(|mark| line.find(mark)).min();
    &line[..end.unwrap_or(line.len())]
}

impl Params {
    pub fn read(path: &Path) -> Result<Self> {
        // This applies the limit, and says how an unusual encoding is read.
        text::read_at_most(path, MOST_BYTES)?;
        let bytes =
            std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
        Self::parse(&bytes).with_context(|| path.display().to_string())
    }

    fn parse(bytes: &[u8]) -> Result<Self> {
        let mut lines: Vec<Line> = Vec::new();
        for (number, line) in
            (1..).zip(text::decode(bytes).lines()).filter(|one| !data(one.1).trim().is_empty())
        {
            let line = Line::parse(number, line).with_context(|| format!("line {number}"))?;
            if let Some(first) = lines.iter().find(|first| first.name == line.name) {
                bail!(
                    "line {number}: {} is on line {} too\n  help: remove one",
                    excerpt(&line.name),
                    first.number
                );
            }
            lines.push(line);
        }
        ensure!(
            !lines.is_empty(),
            "it has no parameters\n  help: list them, one a line, as `name, int, value, min, max, c_end, r_end`"
        );
        Ok(Self {
            lines,
            file: ParamsFile { bytes: bytes.iter().map(|&byte| char::from(byte)).collect() },
        })
    }

    /// Those that are not frozen. With `own_rates` false, the file's rates will not be used.
    pub fn to_tune(&self, own_rates: bool) -> Result<Vec<ParameterSettings>> {
        let setting = |line: &Line| {
            let [step, rate] = [0, 1].map(|at| line.step_and_rate.map(|both| both[at]));
            ensure!(
                !own_rates || rate.is_none_or(|rate| rate <= 1.0),
                "line {}: r_end of {} is {}, which looks like one of rshogi's step sizes, and not a rate\n  help: write a rate such as 0.002 there, or give --pace",
                line.number,
                excerpt(&line.name),
                rate.unwrap_or_default()
            );
            let [start, min, max] = [line.value, line.range[0], line.range[1]].map(Some);
            Ok(ParameterSettings {
                name: line.name.clone(),
                start,
                min,
                max,
                step,
                rate,
                line: Some((line.number, line.is_integer)),
            })
        };
        self.lines.iter().filter(|line| !line.is_frozen).map(setting).collect()
    }
}

/// The file with each parameter's new value. All else stays, byte for byte.
pub fn rewritten(file: &ParamsFile, value_of: impl Fn(&str) -> Option<f64>) -> Result<Vec<u8>> {
    let bytes: Vec<u8> = file.bytes.chars().map(|byte| byte as u8).collect();
    let mut lines = Params::parse(&bytes)?.lines.into_iter();
    // In every other encoding, the marks that matter here are single bytes that mean nothing else.
    let wide = text::Decoded::new(bytes.clone()).encoding;
    let wide: Option<&Encoding> = Some(wide).filter(|found| [UTF_16LE, UTF_16BE].contains(found));
    let old = wide
        .map_or(file.bytes.clone(), |wide| wide.decode_without_bom_handling(&bytes).0.into_owned());
    let mut new = String::new();
    for line in old.split_inclusive(['\n', '\r']) {
        let mut fields: Vec<String> = line.split(',').map(str::to_owned).collect();
        if data(line).contains(',') {
            let read = lines
                .next()
                .filter(|_| fields.len() > 3)
                .context("the .params file cannot be written back")?;
            if let Some(value) = value_of(&read.name).filter(|&value| value != read.value) {
                fields[2] = fields[2].replace(fields[2].trim(), &tidy(value));
            }
        }
        new += &fields.join(",");
    }
    Ok(match wide {
        Some(wide) if wide == UTF_16LE => new.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        Some(_) => new.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        None => new.chars().map(|byte| byte as u8).collect(),
    })
}

/// To ten significant figures.
pub fn tidy(value: f64) -> String {
    format!("{value:.9e}").parse().unwrap_or(value).to_string()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const FILE: &str = "# 調整, 二回目\r\n\r\nA, int, 8819.118200000003, 0, 17734, 886.7, 0.002 // 表, 一\r\nB,float,0.5,0,1 [[NOT USED]]\r\nC , int , -3.5 , -9 , 9";

    #[test]
    fn only_the_values_that_moved_are_rewritten_in_any_encoding() {
        let savers: [fn(&str) -> Vec<u8>; 4] = [
            |text| text.into(),
            |text| format!("\u{feff}{text}").into(),
            |text| encoding_rs::SHIFT_JIS.encode(text).0.into(),
            |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        ];
        for save in savers {
            let params = Params::parse(&save(FILE)).unwrap();
            let options: Vec<String> = params.lines.iter().map(|line| line.option().1).collect();
            assert_eq!(
                (options, params.to_tune(true).unwrap().len()),
                (vec!["8819".into(), "0.5".into(), "-3".into()], 2)
            );
            let value_of = |name: &str| {
                Some([8819.118200000003, 0.5, 2.25][usize::from(name.as_bytes()[0] - b'A')])
            };
            assert_eq!(
                rewritten(&params.file, value_of).unwrap(),
                save(&FILE.replace("-3.5", "2.25"))
            );
        }
    }

    #[test]
    fn a_bad_line_is_named_with_its_cure() {
        for bad in [
            "X",
            "X, bool, 1, 0, 2",
            "X, int, one, 0, 2",
            "X, int, 1, 0",
            "A, int, 1, 0, 2",
            "X, int, 1, 0, 2, 1, 1638.4",
        ] {
            let read = Params::parse(format!("A, int, 1, 0, 2\n{bad}\n").as_bytes())
                .and_then(|read| read.to_tune(true));
            let error = format!("{:#}", read.unwrap_err());
            assert!(error.starts_with("line 2") && error.contains("help"), "{error}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(500))]

        #[test]
        fn a_file_that_is_read_comes_back(text in "(([a-c歩]{1,2}, ?(int|float), ?-?[0-9]\\.?[0-9]?, 0, 9)?( //[a, 歩]{0,4}|#,|　)?(\r?\n|\r)){1,5}") {
            if let Ok(params) = Params::parse(text.as_bytes()) {
                prop_assert_eq!(rewritten(&params.file, |_| None).unwrap(), text.as_bytes());
                let moved = Params::parse(&rewritten(&params.file, |_| Some(7.5)).unwrap()).unwrap();
                prop_assert!(moved.lines.iter().all(|line| line.value == 7.5));
            }
        }
    }
}
