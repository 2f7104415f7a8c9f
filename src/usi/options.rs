//! The options that an engine declares, and whether a value suits one.

use anyhow::{Result, bail, ensure};

use crate::text::excerpt;

#[derive(Clone, Debug, PartialEq)]
pub struct Declared {
    pub name: String,
    pub kind: Kind,
    pub default: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Check,
    Spin { min: i128, max: i128 },
    Combo(Vec<String>),
    Button,
    Text,
}

impl Declared {
    /// Reads an `option` line. Names and values may hold spaces.
    pub fn parse(line: &str) -> Option<Self> {
        let mut words = line.split_whitespace();
        if (words.next()?, words.next()?) != ("option", "name") {
            return None;
        }
        let name = words.by_ref().take_while(|&word| word != "type").collect::<Vec<_>>().join(" ");
        let kind = words.next()?;
        let free_text = matches!(kind, "string" | "filename");
        let mut fields: Vec<(&str, Vec<&str>)> = Vec::new();
        for word in words {
            // A choice may itself be called `default`, `min` or `max`.
            let is_key = match word {
                "default" if kind == "combo" => {
                    fields.iter().all(|field| field.0 != word)
                        && fields.last().is_none_or(|last| !last.1.is_empty())
                }
                "min" | "max" => kind != "combo",
                _ => matches!(word, "default" | "var"),
            };
            match fields.last_mut() {
                Some((_, value)) if free_text || !is_key => value.push(word),
                _ => fields.push((word, Vec::new())),
            }
        }
        let all = |key: &'static str| {
            fields.iter().filter(move |field| field.0 == key).map(|field| field.1.join(" "))
        };
        let bound =
            |key, otherwise| all(key).find_map(|text| text.parse().ok()).unwrap_or(otherwise);
        let kind = match kind {
            "check" => Kind::Check,
            "spin" => Kind::Spin { min: bound("min", i128::MIN), max: bound("max", i128::MAX) },
            "combo" => Kind::Combo(all("var").collect()),
            "button" => Kind::Button,
            _ => Kind::Text,
        };
        let default = all("default").find(|text| !text.is_empty() && text != "<empty>");
        Some(Self { name, kind, default })
    }

    /// Engines drop a value that they do not like without a word, so it is checked here.
    pub fn check(&self, value: &str) -> Result<()> {
        let (name, shown) = (excerpt(&self.name), excerpt(value));
        match &self.kind {
            Kind::Check => {
                ensure!(
                    matches!(value, "true" | "false"),
                    "{name} is true or false, not `{shown}`"
                );
            }
            Kind::Spin { min, max } => match value.parse::<i128>() {
                Ok(number) if (min..=max).contains(&&number) => {}
                Ok(_) => bail!("{name} runs from {min} to {max}, not to {shown}"),
                Err(_) => bail!("{name} is a whole number, not `{shown}`"),
            },
            // YaneuraOu declares BookFile as a choice, and takes any file.
            Kind::Combo(choices) if !choices.is_empty() && self.name != "BookFile" => ensure!(
                choices.iter().any(|choice| choice == value),
                "{name} is one of {}, not `{shown}`",
                excerpt(&choices.join(", "))
            ),
            _ => {}
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_and_values_may_hold_spaces() {
        let spin = Declared::parse("option name Skill Level type spin default 20 min -20 max 20");
        let spin = spin.unwrap();
        assert_eq!((&*spin.name, &spin.kind), ("Skill Level", &Kind::Spin { min: -20, max: 20 }));
        assert!(spin.check("-20").is_ok() && spin.check("21").is_err() && spin.check("x").is_err());

        let text = Declared::parse("option name Dir type string default my max files").unwrap();
        assert_eq!(text.default.as_deref(), Some("my max files"));
        assert_eq!(
            Declared::parse("option name F type string default <empty>").unwrap().default,
            None
        );

        let combo = Declared::parse("option name S type combo default A var A var B C").unwrap();
        assert!(combo.check("B C").is_ok() && combo.check("B").is_err());
    }
}
