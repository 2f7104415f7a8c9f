//! Where in an engine's settings a file is named.

use std::fmt;

/// It is stored as its text, in which a plain option is just its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mention<'a> {
    Option(&'a str),
    /// Counted from 1.
    Argument(usize),
    Variable(&'a str),
    /// An option of the ensemble's member in this seat.
    OfMember(&'a str, usize),
}

impl<'a> Mention<'a> {
    pub fn parse(text: &'a str) -> Self {
        let of_member = || {
            let (option, seat) = text.rsplit_once(" of member ")?;
            Some(Self::OfMember(option, seat.parse().ok()?))
        };
        let argument = || text.strip_prefix("argument ")?.parse().ok().map(Self::Argument);
        let variable = || text.strip_prefix("variable ").map(Self::Variable);
        of_member().or_else(argument).or_else(variable).unwrap_or(Self::Option(text))
    }

    /// A name for the folder that holds copies of its files. An engine chooses its options' names.
    pub fn folder(text: &str) -> String {
        text.chars().map(|c| if c.is_alphanumeric() { c } else { '_' }).collect()
    }
}

impl fmt::Display for Mention<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Option(name) => f.write_str(name),
            Self::Argument(number) => write!(f, "argument {number}"),
            Self::Variable(name) => write!(f, "variable {name}"),
            Self::OfMember(option, seat) => write!(f, "{option} of member {seat}"),
        }
    }
}

/// An argument as its flag, such as `--weights=` or nothing, and the part that may be a path.
pub fn split_argument(argument: &str) -> (&str, &str) {
    let flag = argument.find('=').filter(|&at| !argument[..at].contains(['/', '\\', '.']));
    argument.split_at(flag.map_or(0, |at| at + 1))
}

#[test]
fn each_kind_comes_back_from_its_text() {
    use Mention::*;
    for mention in [Option("Skill Level"), Argument(2), Variable("NET"), OfMember("EvalDir", 8)] {
        assert_eq!(Mention::parse(&mention.to_string()), mention);
    }
    assert_eq!(Mention::folder("../a b"), "___a_b");
    assert_eq!(
        ["-w=a=b", "nets/lr=1/w"].map(split_argument),
        [("-w=", "a=b"), ("", "nets/lr=1/w")]
    );
}
