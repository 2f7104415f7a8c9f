//! An engine as the user describes it: `./YaneuraOu,name=dev,option.Threads=2`, or in TOML.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde::Deserialize;
use tachiai_engines::tools::ALL_KINDS;

use super::toml_file::{self, pairs, parsed, scalars};
use super::typed_path;
use crate::text::{self, excerpt};
use tachiai_core::experiment::study::Variant;
use tachiai_core::experiment::{Entrant, Location, Origin, Source};
use tachiai_core::game::time_control::TimeControl;

pub const KEYS: [&str; 13] = [
    "name", "tc", "dir", "arg", "args", "file", "writes", "ponder", "restart", "warmup", "profile",
    "password", "params",
];
const LONGEST_NAME: usize = 200;
/// Where Debian puts engines. It is not on root's PATH.
const GAMES_FOLDER: &str = "/usr/games";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(with = "String"))]
pub enum Ponder {
    Off,
    On,
    /// The clocks come with `ponderhit`.
    Early,
}

impl std::str::FromStr for Ponder {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "false" => Ok(Self::Off),
            "true" => Ok(Self::On),
            "early" => Ok(Self::Early),
            _ => bail!("ponder is true, false or early"),
        }
    }
}

#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(default, deny_unknown_fields)]
pub struct EngineSpec {
    /// By default its `id name`.
    pub name: Option<String>,
    /// A program, or `csa:NAME` for a player who logs in.
    pub cmd: Option<String>,
    /// A built-in's kind, in place of `cmd`.
    pub builtin: Option<String>,
    #[serde(deserialize_with = "scalars")]
    pub args: Option<Vec<String>>,
    /// Environment variables.
    #[serde(deserialize_with = "pairs")]
    #[cfg_attr(test, schemars(with = "crate::settings::toml_file::Pairs"))]
    pub env: Vec<(String, String)>,
    /// USI options.
    #[serde(deserialize_with = "options")]
    #[cfg_attr(test, schemars(with = "crate::settings::toml_file::Pairs"))]
    pub options: Vec<(String, String)>,
    /// More files, or folders of them, that decide how it plays.
    pub files: Vec<String>,
    /// Files or folders that it writes, though a setting names them.
    pub writes: Vec<String>,
    /// A `.params` file, whose values are sent as options.
    pub params: Option<PathBuf>,
    /// Where it runs.
    pub dir: Option<PathBuf>,
    /// A time control of its own.
    #[serde(deserialize_with = "parsed")]
    pub tc: Option<TimeControl>,
    /// `true`, `false` or `early`.
    #[serde(deserialize_with = "parsed")]
    pub ponder: Option<Ponder>,
    /// A new process for each game.
    pub restart: Option<bool>,
    /// One search after each start, off the clock.
    pub warmup: Option<bool>,
    /// A profile's name, or `none`.
    pub profile: Option<String>,
    /// For a `csa:` player.
    pub password: Option<String>,
    /// What a relative `cmd` starts from, if not the current folder.
    #[serde(skip)]
    pub base: Option<PathBuf>,
    #[serde(skip)]
    pub origin: Option<Origin>,
    #[serde(skip)]
    pub commit: Option<String>,
    /// Added by `--fill`, and so not meant by `--each`.
    #[serde(skip)]
    pub is_rival: bool,
    /// Send it the given options unchecked, and no others.
    #[serde(skip)]
    pub verbatim: bool,
    /// The wildcard that it comes from, and the file or folder that matched.
    #[serde(skip)]
    pub series: Option<String>,
    #[serde(skip)]
    pub matched: Option<PathBuf>,
    #[serde(skip)]
    pub is_hero: bool,
    #[serde(skip)]
    pub variant: Option<Variant>,
}

impl EngineSpec {
    /// Reads an engine from the command line.
    pub fn parse(text: &str) -> Result<Self> {
        let parts = split(text);
        let (head, settings) = parts.split_first().context("an engine's name is empty")?;
        let mut spec = Self::from_parts(settings)?;
        if spec.means_builtin(head) {
            spec.builtin = Some(head.clone());
        } else if head.to_lowercase().ends_with(".toml")
            && (!typed_path::has_wildcard(head) || Path::new(head).exists())
        {
            spec.fill_from(&Self::read(Path::new(head))?);
        } else {
            spec.cmd = Some(head.clone());
        }
        Ok(spec)
    }

    /// In 0.1 `split` and `deep` named the user's own program, and where there is one they still do.
    pub fn means_builtin(&self, name: &str) -> bool {
        let is_nearby = || {
            let mut folders = [Some(Path::new(".")), self.dir.as_deref()].into_iter().flatten();
            folders.any(|folder| crate::os::program_at(folder.join(name)).is_some())
        };
        match name {
            // The one on PATH cuts files.
            "split" => !is_nearby(),
            "deep" => !is_nearby() && which::which(name).is_err(),
            _ => ALL_KINDS.contains(&name),
        }
    }

    /// Reads settings with no engine before them.
    pub fn parse_settings(text: &str) -> Result<Self> {
        Self::from_parts(&split(text))
    }

    pub fn from_settings(settings: &[(String, String)]) -> Result<Self> {
        let mut spec = Self::default();
        settings.iter().try_for_each(|(key, value)| spec.set(key, value))?;
        Ok(spec)
    }

    /// What [`Self::from_settings`] reads back, from any folder. A password is left out.
    pub fn settings(&self) -> Result<Vec<(String, String)>> {
        let [dir, params] = [&self.dir, &self.params]
            .map(|path| path.as_ref().map(std::path::absolute).transpose());
        let ponder = |ponder| match ponder {
            Ponder::Off => "false",
            Ponder::On => "true",
            Ponder::Early => "early",
        };
        let single = [
            ("name", self.name.clone()),
            ("tc", self.tc.map(String::from)),
            ("dir", dir?.map(|dir| dir.display().to_string())),
            ("params", params?.map(|file| file.display().to_string())),
            ("ponder", self.ponder.map(ponder).map(str::to_owned)),
            ("restart", self.restart.map(|flag| flag.to_string())),
            ("warmup", self.warmup.map(|flag| flag.to_string())),
            ("profile", self.profile.clone()),
        ];
        let single = single.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?)));
        let args = self.args.iter().flatten().map(|arg| ("arg".to_owned(), arg.clone()));
        let pairs = [("option", &self.options), ("env", &self.env)].into_iter().flat_map(
            |(kind, pairs)| {
                pairs.iter().map(move |(name, value)| (format!("{kind}.{name}"), value.clone()))
            },
        );
        let lists = [("file", &self.files), ("writes", &self.writes)].into_iter();
        let lists = lists
            .flat_map(|(key, paths)| paths.iter().map(move |path| (key.to_owned(), path.clone())));
        Ok(single.chain(args).chain(lists).chain(pairs).collect())
    }

    pub fn read(path: &Path) -> Result<Self> {
        let mut spec: Self = toml_file::read(path)?;
        let file = std::path::absolute(path)?;
        spec.anchor_paths(file.parent().unwrap_or(&file));
        spec.origin = Some(Origin { file, index: None, options: spec.options.clone() });
        Ok(spec)
    }

    fn from_parts(parts: &[String]) -> Result<Self> {
        let mut spec = Self::default();
        for part in parts.iter().filter(|part| !part.is_empty()) {
            let (key, value) = part.split_once('=').with_context(|| {
                // It may be the rest of a password.
                let shown = if spec.password.is_some() {
                    "a setting".to_owned()
                } else {
                    format!("`{}`", excerpt(part))
                };
                format!("{shown} is not KEY=VALUE\n  help: write ,, for a comma within a value")
            })?;
            spec.set(key.trim(), value)?;
        }
        Ok(spec)
    }

    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        let owned = value.to_owned();
        match key.split_once('.').unwrap_or((key, "")) {
            ("option", name) if !name.is_empty() => {
                set_pair(&mut self.options, name, &option_value(value))
            }
            ("env", name) if !name.is_empty() => set_pair(&mut self.env, name, value),
            ("name", "") => self.name = Some(owned),
            ("tc", "") => self.tc = Some(value.parse().map_err(|error| anyhow!("{error}"))?),
            ("dir", "") => self.dir = Some(typed_path::join(Path::new(""), value)),
            ("params", "") => self.params = Some(typed_path::join(Path::new(""), value)),
            ("arg", "") => self.args.get_or_insert_default().push(owned),
            ("file", "") => self.files.push(option_value(value)),
            ("writes", "") => self.writes.push(option_value(value)),
            ("args", "") => {
                self.args
                    .get_or_insert_default()
                    .extend(value.split_whitespace().map(str::to_owned));
            }
            ("ponder", "") => self.ponder = Some(value.parse()?),
            ("restart", "") => {
                self.restart = Some(value.parse().context("restart is true or false")?)
            }
            ("warmup", "") => self.warmup = Some(value.parse().context("warmup is true or false")?),
            ("profile", "") => self.profile = Some(owned),
            ("password", "") => self.password = Some(owned),
            _ => bail!(
                "unknown engine setting `{0}`\n  help: {1} A USI option is written option.{0}=VALUE",
                excerpt(key),
                text::nearest(key, KEYS)
                    .map_or(format!("the settings are {}.", KEYS.join(", ")), |key| {
                        format!("did you mean `{key}`?")
                    })
            ),
        }
        Ok(())
    }

    pub fn anchor_paths(&mut self, folder: &Path) {
        self.anchor_own_paths(folder);
        self.base = Some(folder.to_owned());
    }

    /// The paths that tachiai reads, and not the engine.
    pub fn anchor_own_paths(&mut self, folder: &Path) {
        for path in self.dir.iter_mut().chain(&mut self.params) {
            *path = typed_path::join(folder, &path);
        }
    }

    /// Adds the line of its `.params` file to an error about an option, if the option is from there.
    pub fn blame_params(&self, option: (&str, &str), error: anyhow::Error) -> anyhow::Error {
        let place = self.params.as_ref().and_then(|file| {
            let mut lines = super::params::Params::read(file).ok()?.lines.into_iter();
            let line = lines.find(|line| line.name == option.0 && line.option().1 == option.1)?;
            Some(format!("{}: line {}", file.display(), line.number))
        });
        place.into_iter().fold(error, anyhow::Error::context)
    }

    /// With the values of its `.params` file beneath its own options. The frozen values come apart,
    /// since the engine may no longer have those options.
    pub fn with_params(&self) -> Result<(Self, Vec<(String, String)>)> {
        let Some(file) = &self.params else { return Ok((self.clone(), Vec::new())) };
        let lines = super::params::Params::read(file)?.lines;
        let options = |is_frozen: bool| {
            lines
                .iter()
                .filter(|line| line.is_frozen == is_frozen)
                .map(|line| line.option())
                .collect()
        };
        Ok((
            self.clone().on_top_of(&Self { options: options(false), ..Self::default() }),
            options(true),
        ))
    }

    /// The name that a `csa:NAME` player logs in with.
    pub fn login(&self) -> Option<&str> {
        self.cmd.as_deref()?.strip_prefix("csa:")
    }

    /// How to speak of the engine before it has said its own name.
    pub fn label(&self) -> String {
        let given = [&self.name, &self.builtin, &self.cmd].into_iter().flatten().next();
        excerpt(given.map_or("an engine", String::as_str))
    }

    /// Finds the program and checks the text, without starting anything.
    pub fn locate(&self) -> Result<(Entrant, Location)> {
        self.check_text()?;
        if let Some(login) = self.login() {
            return self.remote(login);
        }
        ensure!(
            self.password.is_none(),
            "engine \"{}\": only a csa: player has a password",
            self.label()
        );
        let base = std::path::absolute(self.base.as_deref().unwrap_or(Path::new(".")))?;
        let (source, program, own_dir) = match (&self.cmd, &self.builtin) {
            (Some(cmd), None) => {
                let (program, folder) = self.find_program(cmd, &base)?;
                (Source::Program, program, folder)
            }
            (None, Some(kind)) if ALL_KINDS.contains(&kind.as_str()) => {
                (Source::Builtin(kind.clone()), crate::os::this_program()?, base)
            }
            (None, Some(kind)) => {
                let help = text::suggest(kind, ALL_KINDS.iter().copied());
                bail!("there is no built-in engine `{}`\n  help: {help}", excerpt(kind));
            }
            _ => bail!("engine \"{}\" needs either `cmd` or `builtin`", self.label()),
        };
        let dir = self.dir.as_deref().map_or(Ok(own_dir), std::path::absolute)?;
        ensure!(
            dir.is_dir(),
            "engine \"{}\": its folder {} does not exist",
            self.label(),
            dir.display()
        );
        let is_its_own =
            |text: &str| dir.join(text).exists() || program.with_file_name(text).exists();
        let find = |text: &String| match self.typed_here(text) {
            _ if is_its_own(text) && !text.is_empty() => Ok(text.clone()),
            Some(path) if !text.is_empty() => {
                Ok(path.strip_prefix(&dir).unwrap_or(&path).to_string_lossy().into_owned())
            }
            _ => bail!(
                "engine \"{}\": there is no file `{}` in {}, or in your folder\n  help: check the path of file=",
                self.label(),
                excerpt(text),
                dir.display()
            ),
        };
        let entrant = Entrant {
            name: self.label(),
            source,
            listed_files: self.files.iter().map(find).collect::<Result<_>>()?,
            writes: self.writes.clone(),
            args: self.args.clone().unwrap_or_default(),
            env: self.env.iter().cloned().collect(),
            tc: self.tc,
            commit: self.commit.clone(),
            series: self.series.clone(),
            variant: self.variant,
            ..Entrant::default()
        };
        Ok((
            entrant,
            Location {
                program,
                dir,
                origin: self.origin.clone(),
                matched: self.matched.clone(),
                ..Location::default()
            },
        ))
    }

    /// What a path leads to from where it was typed, if there is such a file or folder.
    pub fn typed_here(&self, text: &str) -> Option<PathBuf> {
        let base = std::path::absolute(self.base.as_deref().unwrap_or(Path::new("."))).ok()?;
        Some(typed_path::join(&base, text)).filter(|path| path.exists())
    }

    fn remote(&self, login: &str) -> Result<(Entrant, Location)> {
        crate::csa::check_login(login, self.password.as_deref())?;
        ensure!(
            self.tc.is_none_or(
                |control| matches!(control, TimeControl::Clock(rule) if rule.period.is_none())
            ),
            "csa:{login} needs a clock that the CSA protocol can state\n  help: give it its own, such as ,tc=600b10:unit=1"
        );
        let entrant = Entrant {
            name: self.name.clone().unwrap_or(login.to_owned()),
            source: Source::Remote {
                login: login.to_owned(),
                has_password: self.password.is_some(),
            },
            tc: self.tc,
            ..Entrant::default()
        };
        Ok((
            entrant,
            Location {
                password: self.password.clone(),
                origin: self.origin.clone(),
                ..Location::default()
            },
        ))
    }

    /// Also returns where it runs: in its own folder, or if it is installed, in the user's.
    fn find_program(&self, cmd: &str, base: &Path) -> Result<(PathBuf, PathBuf)> {
        let places = [Some(base), self.dir.as_deref()].into_iter().flatten();
        let nearby =
            places.map(|folder| typed_path::join(folder, cmd)).find_map(crate::os::program_at);
        let installed =
            || which::which(cmd).or_else(|_| which::which_in(cmd, Some(GAMES_FOLDER), base)).ok();
        let is_bare = Path::new(cmd).components().count() == 1;
        let is_nearby = nearby.is_some();
        match nearby.or_else(|| is_bare.then(installed).flatten()) {
            Some(path) => {
                let program = std::path::absolute(path)?;
                let folder = program.parent().filter(|_| is_nearby).unwrap_or(base).to_owned();
                Ok((program, folder))
            }
            None => {
                let help = match text::nearest(cmd, ALL_KINDS.iter().copied()).filter(|_| is_bare) {
                    Some(kind) => format!("did you mean the built-in `{kind}`?"),
                    None if cmd
                        .split_once(' ')
                        .is_some_and(|(first, _)| self.find_program(first, base).is_ok()) =>
                    {
                        "arguments go in `args`, not in the command".to_owned()
                    }
                    None if !is_bare => "check the path".to_owned(),
                    None => format!(
                        "give a program's path, a name on PATH, or one of {}",
                        ALL_KINDS.join(", ")
                    ),
                };
                bail!(
                    "engine `{}` was not found in {}\n  help: {help}",
                    excerpt(cmd),
                    base.display()
                )
            }
        }
    }

    /// A line break would let a name or a value pass for a command or a record's next line.
    pub fn check_text(&self) -> Result<()> {
        let options = self.options.iter().flat_map(|(name, value)| [name, value]);
        if let Some(text) =
            options.chain(&self.name).find(|text| text.contains(text::breaks_a_line))
        {
            bail!(
                "engine \"{}\": {text:?} holds a line break or another control character",
                self.label()
            );
        }
        if let Some(name) = &self.name {
            ensure!(
                !name.trim().is_empty() && name.chars().count() <= LONGEST_NAME,
                "an engine's name must have from 1 to {LONGEST_NAME} characters"
            );
        }
        Ok(())
    }
}

/// No engine knows `~` for the home folder, and shells leave it alone within an engine's settings.
fn option_value(value: &str) -> String {
    typed_path::from_home(value).map_or(value.to_owned(), |path| path.display().to_string())
}

fn options<'de, D: serde::Deserializer<'de>>(table: D) -> Result<Vec<(String, String)>, D::Error> {
    Ok(pairs(table)?.into_iter().map(|(name, value)| (name, option_value(&value))).collect())
}

pub fn set_pair(pairs: &mut Vec<(String, String)>, name: &str, value: &str) {
    match pairs.iter_mut().find(|pair| pair.0 == name) {
        Some(pair) => value.clone_into(&mut pair.1),
        None => pairs.push((name.to_owned(), value.to_owned())),
    }
}

/// Splits at commas; a doubled comma stands for itself.
fn split(text: &str) -> Vec<String> {
    // No argument can hold a NUL.
    text.replace(",,", "\0").split(',').map(|part| part.replace('\0', ",")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn settings_follow_the_program() {
        let text =
            r"C:\shogi\Yaneura Ou.exe,name=a,,b,option.Skill Level=3,option.Dir=x=y,tc=nodes=20";
        let spec = EngineSpec::parse(text).unwrap();
        assert_eq!(spec.cmd.as_deref(), Some(r"C:\shogi\Yaneura Ou.exe"));
        assert_eq!((spec.name.as_deref(), spec.tc), (Some("a,b"), Some(TimeControl::Nodes(20))));
        assert_eq!(
            spec.options,
            [("Skill Level".into(), "3".into()), ("Dir".into(), "x=y".into())]
        );
    }

    #[test]
    fn an_engines_own_options_beat_the_common_ones() {
        let mut spec = EngineSpec::parse("classic,option.A=1").unwrap();
        spec.fill_from(&EngineSpec::parse_settings("option.B=2,option.A=2").unwrap());
        assert_eq!(spec.options, [("B".into(), "2".into()), ("A".into(), "1".into())]);
    }
}
