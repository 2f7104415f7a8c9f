//! USI options: how they are declared, checked and read.

use std::collections::BTreeMap;
use std::fmt;

use crate::Error;

/// An option as an engine declares it.
#[derive(Clone, Copy, Debug)]
pub struct Spec {
    pub name: &'static str,
    pub domain: Domain,
}

#[derive(Clone, Copy, Debug)]
pub enum Domain {
    Check(bool),
    Spin {
        default: i32,
        min: i32,
        max: i32,
    },
    /// The first choice is the default.
    Combo(&'static [&'static str]),
    Text(&'static str),
}

impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "option name {} type ", self.name)?;
        match self.domain {
            Domain::Check(default) => write!(f, "check default {default}"),
            Domain::Spin { default, min, max } => {
                write!(f, "spin default {default} min {min} max {max}")
            }
            Domain::Combo(choices) => {
                write!(f, "combo default {}", choices[0])?;
                choices.iter().try_for_each(|choice| write!(f, " var {choice}"))
            }
            Domain::Text("") => write!(f, "string default <empty>"),
            Domain::Text(default) => write!(f, "string default {default}"),
        }
    }
}

impl Spec {
    /// The value in its canonical spelling, or what was expected instead.
    fn accept(&self, value: &str) -> Result<String, String> {
        let choose = |choices: &[&str]| {
            let choice = choices.iter().find(|choice| choice.eq_ignore_ascii_case(value));
            choice.map(ToString::to_string).ok_or_else(|| format!("one of {}", choices.join(", ")))
        };
        match self.domain {
            Domain::Check(_) => choose(&["true", "false"]),
            Domain::Combo(choices) => choose(choices),
            Domain::Spin { min, max, .. } => match value.parse::<i32>() {
                Ok(number) if (min..=max).contains(&number) => Ok(number.to_string()),
                _ => Err(format!("a whole number from {min} to {max}")),
            },
            Domain::Text(_) => Ok(if value == "<empty>" { "" } else { value }.to_owned()),
        }
    }
}

/// The options of one engine, and the values that were set.
#[derive(Clone, Debug)]
pub struct Options {
    specs: Vec<Spec>,
    values: BTreeMap<&'static str, String>,
}

impl Options {
    pub fn new(specs: Vec<Spec>) -> Self {
        Self { specs, values: BTreeMap::new() }
    }

    pub fn specs(&self) -> &[Spec] {
        &self.specs
    }

    /// Sets an option, and says whether that may have changed it.
    pub fn set(&mut self, name: &str, value: &str) -> Result<bool, Error> {
        let Some(spec) = self.specs.iter().find(|spec| spec.name.eq_ignore_ascii_case(name)) else {
            let names: Vec<_> = self.specs.iter().map(|spec| spec.name).collect();
            let names = names.join(", ");
            return Err(Error::Setting(format!("no option `{name}`; this engine has {names}")));
        };
        let value = spec.accept(value).map_err(|expected| {
            Error::Setting(format!("option {} takes {expected}, not `{value}`", spec.name))
        })?;
        Ok(self.values.insert(spec.name, value.clone()) != Some(value))
    }

    /// The value that was set, or the default.
    pub fn value(&self, spec: &Spec) -> String {
        self.get(spec.name).unwrap_or_else(|| match spec.domain {
            Domain::Check(default) => default.to_string(),
            Domain::Spin { default, .. } => default.to_string(),
            Domain::Combo(choices) => choices[0].to_owned(),
            Domain::Text(default) => default.to_owned(),
        })
    }

    pub fn get<T: std::str::FromStr>(&self, name: &str) -> Option<T> {
        self.values.get(name)?.parse().ok()
    }
}

/// Declares a struct whose fields are USI options, with `SPECS`, `read` and `Default`.
macro_rules! usi_options {
    ($(#[$meta:meta])* pub struct $name:ident {
        $($(#[$field_meta:meta])* $field:ident: $usi:literal = $domain:ident($($arg:expr),+),)+
    }) => {
        $(#[$meta])*
        #[derive(Clone, Debug)]
        pub struct $name {
            $($(#[$field_meta])* pub $field: usi_options!(@type $domain),)+
        }

        impl $name {
            pub const SPECS: &[$crate::options::Spec] = &[$($crate::options::Spec {
                name: $usi,
                domain: usi_options!(@domain $domain $($arg),+),
            },)+];

            pub fn read(options: &$crate::options::Options) -> Self {
                Self {$($field: options
                    .get($usi)
                    .unwrap_or_else(|| usi_options!(@default $domain $($arg),+)),)+}
            }
        }

        impl Default for $name {
            fn default() -> Self {
                Self::read(&$crate::options::Options::new(Vec::new()))
            }
        }
    };
    (@type check) => { bool };
    (@type spin) => { i32 };
    (@type $text_or_combo:ident) => { String };
    (@domain check $default:expr) => { $crate::options::Domain::Check($default) };
    (@domain text $default:expr) => { $crate::options::Domain::Text($default) };
    (@domain combo $($choice:expr),+) => { $crate::options::Domain::Combo(&[$($choice),+]) };
    (@domain spin $default:expr, $min:expr, $max:expr) => {
        $crate::options::Domain::Spin { default: $default, min: $min, max: $max }
    };
    (@default $domain:ident $default:expr $(, $rest:expr)*) => { $default.to_owned() };
}
pub(crate) use usi_options;
