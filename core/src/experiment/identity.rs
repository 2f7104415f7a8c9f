//! What decides how an engine plays, apart from its name and from where its files lie.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::mention::{Mention, split_argument};
use crate::both;
use crate::language::Text;
use crate::text::{excerpt, hex};

/// The options that are known to name an evaluation. Release 0.2 hashed the files of no others.
pub const EVALUATION_OPTIONS: [&str; 16] = [
    "EvalDir",
    "EvalFile",
    "DNN_Model",
    "PolicyDir",
    "EvalDir1",
    "EvalDir2",
    "EvalDir3",
    "EvalDir4",
    "Eval_Dir",
    "DNN_Model2",
    "DNN_Model3",
    "DNN_Model4",
    "DNN_Model5",
    "DNN_Model6",
    "DNN_Model7",
    "DNN_Model8",
];
/// How many of those a version 1 run knew.
const FIRST_EVALUATION_OPTIONS: usize = 8;
/// What trainers keep beside a net, in order to go on from it.
pub const TRAINER_FILES: [&str; 3] = ["state.bin", "optimizer.bin", "optimiser.bin"];
/// Options that tell an engine the rules of the run, and so are no part of the engine.
const RULE_OPTIONS: [&str; 5] =
    ["MaxMovesToDraw", "Draw_Ply", "EnteringKingRule", "USI_Ponder", "Ponder"];

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(default)]
pub struct Identity {
    pub id_name: Option<String>,
    pub id_author: Option<String>,
    /// A built-in's: a hash of its weights and of what its search finds. It stands for the
    /// program, so a release that leaves the engine alone can resume its runs.
    pub signature: Option<String>,
    pub files: Vec<FileHash>,
    /// Its arguments, then its environment as `NAME=VALUE`.
    pub arguments: Vec<String>,
    /// The options in effect that differ from the engine's defaults.
    pub options: BTreeMap<String, String>,
    /// Set where `options` lists what was sent instead, as a version 1 run recorded it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub options_as_sent: bool,
    /// Options for an evaluation whose values name no file, and so must count as text.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub unresolved: BTreeMap<String, String>,
    /// Set where `files` has all that any setting names. Before 0.3, it had those of 16 options.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub by_rule: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct FileHash {
    pub role: Role,
    /// Without its folder.
    pub name: String,
    pub sha256: String,
}

/// How an engine comes to a file.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Program,
    /// The first argument of an interpreter.
    Script,
    OptionFile,
    /// With the option, argument or variable that names the file, or its folder.
    EvaluationFile(String),
    InEvaluationFolder(String),
    /// The `.ini` file beside a model.
    ModelSettings(String),
    /// By its profile or by `file=`, with its path from the engine's folder.
    Listed(String),
    /// With the seat of an ensemble's member, and the file's path from that member's folder.
    OfMember(usize, String),
}

impl Role {
    pub fn mention(&self) -> Option<Mention<'_>> {
        match self {
            Self::EvaluationFile(text)
            | Self::InEvaluationFolder(text)
            | Self::ModelSettings(text) => Some(Mention::parse(text)),
            Self::Program
            | Self::Script
            | Self::OptionFile
            | Self::Listed(_)
            | Self::OfMember(..) => None,
        }
    }
}

impl FileHash {
    /// The file's part in the engine. Its name counts only where the engine looks it up by name.
    pub fn purpose(&self) -> String {
        match &self.role {
            Role::Program => "its program".to_owned(),
            Role::Script => "its script".to_owned(),
            Role::OptionFile => self.name.clone(),
            Role::EvaluationFile(option) => format!("its {option}"),
            Role::ModelSettings(option) => format!("the .ini file of its {option}"),
            Role::InEvaluationFolder(option) => format!("{} in its {option}", self.name),
            Role::Listed(path) => path.clone(),
            Role::OfMember(seat, path) => format!("{path} of member {seat}"),
        }
    }

    fn is_known_to_0_2(&self) -> bool {
        let name = self.name.to_lowercase();
        match &self.role {
            Role::Program | Role::Script | Role::OptionFile => true,
            Role::EvaluationFile(option) | Role::ModelSettings(option) => {
                EVALUATION_OPTIONS.contains(&option.as_str())
            }
            Role::InEvaluationFolder(option) => {
                EVALUATION_OPTIONS.contains(&option.as_str())
                    && [".bin", ".compact", "eval_options.txt"]
                        .iter()
                        .any(|end| name.ends_with(end))
            }
            Role::Listed(_) | Role::OfMember(..) => false,
        }
    }
}

impl Identity {
    /// Keeps those of `options` that belong to an identity.
    pub fn set_options(&mut self, options: impl IntoIterator<Item = (String, String)>) {
        let counts =
            |name: &str| !EVALUATION_OPTIONS.contains(&name) && !RULE_OPTIONS.contains(&name);
        self.options = options.into_iter().filter(|option| counts(&option.0)).collect();
    }

    /// The same engine, as release 0.2 would have recorded it.
    pub fn as_of_0_2(&self) -> Self {
        let mut former = Self { unresolved: BTreeMap::new(), by_rule: false, ..self.clone() };
        former.files.retain(FileHash::is_known_to_0_2);
        former
    }

    /// Whether the hash of a file stands for what is said there, which is then just a path.
    pub fn has_files_of(&self, mention: Mention) -> bool {
        self.files.iter().any(|file| file.role.mention() == Some(mention))
    }

    pub fn options_but_paths(&self) -> BTreeMap<String, String> {
        let mut options = self.options.clone();
        options.retain(|name, _| !self.has_files_of(Mention::Option(name)));
        options.extend(self.unresolved.clone());
        options
    }

    pub fn arguments_but_paths(&self) -> Vec<&str> {
        let first = 1 + usize::from(self.files.iter().any(|file| file.role == Role::Script));
        let arguments = self.arguments.iter().zip(first..).map(|(argument, number)| {
            let flag = split_argument(argument).0;
            let mentions =
                [Mention::Argument(number), Mention::Variable(flag.trim_end_matches('='))];
            if mentions.into_iter().any(|mention| self.has_files_of(mention)) {
                flag
            } else {
                argument
            }
        });
        arguments.collect()
    }

    /// False for a player that is known only by its name.
    pub fn is_known(&self) -> bool {
        self.signature.is_some() || !self.files.is_empty()
    }

    /// Sixteen hexadecimal digits, equal for engines that play alike by all that is known of them.
    pub fn digest(&self) -> String {
        let mut hasher = Sha256::new();
        let mut add =
            |parts: [&str; 2]| parts.iter().for_each(|part| hasher.update(format!("{part}\0")));
        add(["signature", self.signature.as_deref().unwrap_or_default()]);
        add(["id", self.own_name().unwrap_or_default()]);
        hashes(&self.files).iter().for_each(|(purpose, hash)| add([purpose, hash]));
        self.arguments_but_paths().iter().for_each(|argument| add(["argument", argument]));
        self.options_but_paths().iter().for_each(|(name, value)| add([name, value]));
        hex(&hasher.finalize()[..8])
    }

    /// A phrase for each way in which this differs from what it was `before`.
    pub fn differences(&self, before: &Self) -> Vec<String> {
        self.changes_since(before).into_iter().map(|text| text.en).collect()
    }

    /// The same in both languages.
    pub fn changes_since(&self, before: &Self) -> Vec<Text> {
        // What one of the two never hashed cannot be compared.
        if self.by_rule != before.by_rule {
            return self.as_of_0_2().changes_since(&before.as_of_0_2());
        }
        let mut found = Vec::new();
        if self.signature != before.signature {
            found.push(both!(
                "the built-in search or its weights have changed",
                "内蔵の探索か評価関数が変わりました"
            ));
        }
        if let (Some(is), Some(was)) = (self.own_name(), before.own_name())
            && is != was
        {
            found.push(both!(
                "its id name is \"{is}\", and was \"{was}\"",
                "id name が「{was}」から「{is}」に変わりました"
            ));
        }
        // What version 1 never hashed cannot be compared.
        let both_know = |file: &&FileHash| match &file.role {
            _ if self.options_as_sent == before.options_as_sent => true,
            Role::EvaluationFile(option) | Role::InEvaluationFolder(option) => {
                EVALUATION_OPTIONS[..FIRST_EVALUATION_OPTIONS].contains(&option.as_str())
            }
            role => !matches!(role, Role::ModelSettings(_)),
        };
        let [now, then] =
            [self, before].map(|identity| hashes(identity.files.iter().filter(both_know)));
        found.extend(compare(&now, &then, |purpose, is, was| {
            let file =
                self.files.iter().chain(&before.files).find(|file| file.purpose() == purpose);
            let file = &file?.name;
            Some(match (is, was) {
                (Some(is), Some(was)) => both!(
                    "{purpose} has changed (SHA-256 {is:.12}, was {was:.12})",
                    "{file} が変わりました（SHA-256 {was:.12} → {is:.12}）"
                ),
                (Some(_), None) => both!("{purpose} is new", "{file} が増えました"),
                (None, _) => both!("{purpose} is gone", "{file} がなくなりました"),
            })
        }));
        if self.arguments_but_paths() != before.arguments_but_paths() {
            found.push(both!(
                "its arguments or environment have changed",
                "引数か環境変数が変わりました"
            ));
        }
        // A list of what was sent also holds defaults, so an option that is in one list alone
        // may have the same value in both engines.
        let comparable = self.options_as_sent == before.options_as_sent;
        found.extend(compare(
            &self.options_but_paths(),
            &before.options_but_paths(),
            |name, is, was| {
                let shown = |value: Option<&str>| {
                    value.map_or(both!("its default", "既定値"), |value| {
                        Text::untranslated(excerpt(value))
                    })
                };
                (comparable || is.and(was).is_some()).then(|| {
                    both!(
                        "option {name} is {is}, and was {was}",
                        "オプション {name} が {was} から {is} に変わりました",
                        is = shown(is),
                        was = shown(was)
                    )
                })
            },
        ));
        found
    }

    /// A wrapper script hides the program behind it, but not that program's name. A built-in's
    /// name holds tachiai's version, which is no part of it.
    fn own_name(&self) -> Option<&str> {
        self.signature.is_none().then(|| self.id_name.as_deref().unwrap_or_default())
    }
}

fn hashes<'a>(files: impl IntoIterator<Item = &'a FileHash>) -> BTreeMap<String, String> {
    // Release 0.2 hashed these too.
    let is_the_trainers = |file: &FileHash| {
        matches!(file.role, Role::InEvaluationFolder(_))
            && TRAINER_FILES.contains(&file.name.as_str())
    };
    files
        .into_iter()
        .filter(|file| !is_the_trainers(file))
        .map(|file| (file.purpose(), file.sha256.clone()))
        .collect()
}

/// Describes each key whose value differs between `now` and `before`.
fn compare(
    now: &BTreeMap<String, String>,
    before: &BTreeMap<String, String>,
    describe: impl Fn(&str, Option<&str>, Option<&str>) -> Option<Text>,
) -> Vec<Text> {
    let keys: BTreeSet<&String> = now.keys().chain(before.keys()).collect();
    let difference = |key: &String| {
        let [is, was] = [now, before].map(|values| values.get(key).map(String::as_str));
        if is == was { None } else { describe(key, is, was) }
    };
    keys.into_iter().filter_map(difference).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn engine(program: &str, net: &str, options: &[(&str, &str)]) -> Identity {
        let file = |role, name: &str, sha256: &str| FileHash {
            role,
            name: name.into(),
            sha256: sha256.into(),
        };
        let files = vec![
            file(Role::Program, program, "aa"),
            file(Role::InEvaluationFolder("EvalDir".into()), "nn.bin", net),
        ];
        let mut identity = Identity { files, ..Identity::default() };
        identity.set_options(options.iter().map(|&(name, value)| (name.into(), value.into())));
        identity
    }

    #[test]
    fn names_paths_and_the_rules_are_no_part_of_an_engine() {
        let one = engine("dev", "bb", &[("EvalDir", "/a"), ("MaxMovesToDraw", "320")]);
        let other = engine("base.exe", "bb", &[("EvalDir", "/b"), ("MaxMovesToDraw", "512")]);
        assert_eq!((one.digest(), one.differences(&other)), (other.digest(), vec![]));
    }

    #[test]
    fn a_file_or_an_option_makes_another_engine() {
        let (before, now) = (engine("dev", "bb", &[]), engine("dev", "cc", &[("Threads", "2")]));
        assert_ne!(now.digest(), before.digest());
        assert_eq!(
            now.differences(&before),
            [
                "nn.bin in its EvalDir has changed (SHA-256 cc, was bb)",
                "option Threads is 2, and was its default"
            ]
        );
    }

    #[test]
    fn a_path_gives_way_to_its_file_and_release_0_2_is_compared_on_what_it_knew() {
        let with_net = |path: &str, hash: &str| {
            let mut identity = Identity { by_rule: true, ..engine("dev", "bb", &[("Net", path)]) };
            identity.arguments = vec![format!("-w={path}")];
            for mention in ["Net", "argument 1"] {
                let role = Role::EvaluationFile(mention.into());
                identity.files.push(FileHash { role, name: "w".into(), sha256: hash.into() });
            }
            identity
        };
        assert_eq!(with_net("/a/w", "1").digest(), with_net("/b/w", "1").digest());
        assert_ne!(with_net("/a/w", "1").digest(), with_net("/a/w", "2").digest());
        let mut former = Identity {
            arguments: vec!["-w=/a/w".into()],
            ..engine("dev", "bb", &[("Net", "/a/w")])
        };
        let role = Role::InEvaluationFolder("EvalDir".into());
        former.files.push(FileHash { role, name: "state.bin".into(), sha256: "3".into() });
        assert_eq!(with_net("/a/w", "1").as_of_0_2().digest(), former.digest());
        assert_eq!(with_net("/a/w", "1").differences(&former), [""; 0]);
        assert_eq!(with_net("/b/w", "1").differences(&former).len(), 2);
    }

    #[test]
    fn a_default_that_version_1_recorded_is_no_difference() {
        let sent = engine("dev", "bb", &[("Threads", "1"), ("FV_SCALE", "16")]);
        let sent = Identity { options_as_sent: true, ..sent };
        assert_eq!(engine("dev", "bb", &[]).differences(&sent), [""; 0]);
        assert_eq!(engine("dev", "bb", &[("FV_SCALE", "24")]).differences(&sent).len(), 1);
    }
}
