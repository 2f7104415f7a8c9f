//! Times and time controls as people type them.

use anyhow::{Result, bail, ensure};

use crate::text::{excerpt, narrow};

/// In seconds. A name comes before any that it begins with.
const UNITS: [(&str, f64); 12] = [
    ("msec", 0.001),
    ("ms", 0.001),
    ("ミリ秒", 0.001),
    ("min", 60.0),
    ("m", 60.0),
    ("分", 60.0),
    ("sec", 1.0),
    ("s", 1.0),
    ("秒", 1.0),
    ("hr", 3600.0),
    ("h", 3600.0),
    ("時間", 3600.0),
];

/// Rewrites a time control in the form that the parser reads. Units are left to [`seconds`].
pub fn respell(text: &str) -> Result<String> {
    let text = narrow(text).replace("秒読み", "b");
    let text = text.trim();
    if let Some(number) = text.strip_suffix('M').filter(|number| number.parse::<f64>().is_ok()) {
        bail!("it could be minutes, written {number}m, or nodes, written nodes={number}M");
    }
    let text = text.to_lowercase();
    let mut parts: Vec<&str> = text.split(':').map(str::trim).collect();
    // A suffix begins with a letter, so a digit after a colon goes on with `minutes:seconds`.
    let in_clock = parts[1..].iter().take_while(|part| part.starts_with(char::is_numeric)).count();
    let suffixes = parts.split_off(1 + in_clock);
    let mut respelled = match parts[0].split_once('=').map(|(key, time)| (key.trim(), time)) {
        Some(("byoyomi" | "movetime" | "st", time)) if in_clock == 0 => byoyomi(time.trim())?,
        Some(_) => setting(&parts.join(":")),
        None => clock(&parts)?,
    };
    for suffix in suffixes {
        respelled = format!("{respelled}:{}", setting(suffix));
    }
    Ok(respelled)
}

/// USI counts it in milliseconds, and fastchess in seconds.
fn byoyomi(time: &str) -> Result<String> {
    if let Ok(number) = time.parse::<f64>() {
        bail!(
            "it could be milliseconds, written 0b{}, or seconds, written 0b{number}",
            number / 1000.0
        );
    }
    Ok(format!("0b{time}"))
}

/// `1:30+1`, as its parts between the colons.
fn clock(parts: &[&str]) -> Result<String> {
    let text = parts.join(":");
    let (times, bonus) = text.split_at(text.find(['+', 'b']).unwrap_or(text.len()));
    if let Some((main, after)) = times.split_once(',').filter(|_| bonus.is_empty()) {
        let (main, after) = (excerpt(main), excerpt(after.trim()));
        // shogitest writes byoyomi so.
        bail!("the comma could begin a byoyomi, written {main}b{after}, or be a decimal point");
    }
    let (period, main) = times.split_at(times.find('/').map_or(0, |at| at + 1));
    if !main.contains(':') {
        let main = if main.is_empty() && bonus.starts_with('b') { "0" } else { main };
        return Ok(format!("{period}{main}{bonus}"));
    }
    let mut total = 0.0;
    for (place, field) in main.split(':').enumerate() {
        let number = field.trim().parse::<f64>().ok().filter(|&n| n >= 0.0 && place < 3);
        match number.filter(|&number| place == 0 || number < 60.0) {
            Some(number) => total = 60.0 * total + number,
            None => bail!("`{}` is not minutes:seconds", excerpt(main)),
        }
    }
    Ok(format!("{period}{total}{bonus}"))
}

/// `key = value`, with a count of nodes written out.
fn setting(text: &str) -> String {
    match text.split_once('=').map(|(key, value)| (key.trim(), value.trim())) {
        Some(("nodes" | "n", count)) => {
            format!("nodes={}", nodes(count).map_or(count.to_owned(), |nodes| nodes.to_string()))
        }
        Some((key, value)) => format!("{key}={value}"),
        None => text.to_owned(),
    }
}

/// `20k`, `1.5m`, `1e6`, `20_000`, `20,000`, `10万`.
fn nodes(text: &str) -> Option<u64> {
    let mut groups = text.split([',', '_']).skip(1);
    if !groups.all(|group| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit())) {
        return None;
    }
    let text = text.replace([',', '_'], "");
    let multiples = [("k", 1e3), ("万", 1e4), ("m", 1e6), ("g", 1e9)];
    let multiple = multiples.iter().find_map(|&(end, by)| Some((text.strip_suffix(end)?, by)));
    // `20.000` is 20 to some and 20,000 to others.
    let Some((number, by)) = multiple.or(text.contains('e').then_some((&text, 1.0))) else {
        return text.parse().ok();
    };
    let count = number.trim().parse::<f64>().ok()? * by;
    ((1.0..1e15).contains(&count) && (count - count.round()).abs() < 1e-3)
        .then_some(count.round() as u64)
}

/// `1.5`, `1,5`, `100ms`, `5m`, `1m30s`, `10分`.
pub fn seconds(text: &str) -> Result<f64> {
    let mut plain = narrow(text).trim().to_lowercase();
    if let Some((whole, fraction)) = plain.split_once(',') {
        let digits = fraction.bytes().take_while(u8::is_ascii_digit).count();
        ensure!(
            digits != 3 || whole == "0",
            "`{}` could be {whole:.20}.{fraction:.20} or {whole:.20}{fraction:.20}",
            excerpt(text)
        );
        plain = format!("{whole}.{fraction}");
    }
    match plain.parse().ok().or_else(|| with_units(&plain)) {
        Some(seconds) if seconds >= 0.0 => Ok(seconds),
        _ => bail!("`{}` is not a number of seconds", excerpt(text)),
    }
}

fn with_units(mut text: &str) -> Option<f64> {
    let (mut total, mut last_unit) = (0.0, f64::INFINITY);
    loop {
        let (number, rest) = text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.')?);
        let (unit, rest) = (UNITS.iter())
            .find_map(|&(name, unit)| Some((unit, rest.trim_start().strip_prefix(name)?)))
            .filter(|&(unit, _)| unit < last_unit)?;
        total += number.parse::<f64>().ok()? * unit;
        (text, last_unit) = (rest.trim_start(), unit);
        if text.is_empty() {
            return Some(total);
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::game::time_control::TimeControl;

    #[test]
    fn time_controls_read_as_they_are_typed() {
        for (typed, meant) in [
            ("10s+0.1s", "10+0.1"),
            ("10 s + 100 ms", "10+0.1"),
            ("10+0,1", "10+0.1"),
            ("１０＋０．１", "10+0.1"),
            ("5m", "300"),
            ("1h30min", "5400"),
            ("1:00+1", "60+1"),
            ("1:00:05", "3605"),
            ("40/2:30b1:unit=1s", "40/150b1:unit=1"),
            ("15分+5秒", "900+5"),
            ("10分 秒読み10秒", "600b10"),
            ("秒読み1秒", "0b1"),
            ("600B10", "600b10"),
            ("byoyomi=1000ms", "0b1"),
            ("movetime = 2s:margin=20ms", "0b2:margin=0.02"),
            ("WCSC", "900+5:unit=1:margin=0"),
            ("Nodes = 20k", "nodes=20000"),
            ("nodes=1.5M", "nodes=1500000"),
            ("nodes=1e6", "nodes=1000000"),
            ("N=20,000", "nodes=20000"),
            ("1e2", "100"),
        ] {
            assert_eq!(typed.parse::<TimeControl>().map(String::from).as_deref(), Ok(meant));
        }
    }

    #[test]
    fn what_could_mean_two_things_is_refused_with_the_form_to_type() {
        for (typed, cure) in [
            ("byoyomi=1000", "milliseconds, written 0b1, or seconds, written 0b1000"),
            ("600,10", "written 600b10"),
            ("10+1,000", "could be 1.000 or 1000"),
            ("5M", "nodes=5M"),
            ("1:75", "not minutes:seconds"),
            ("1m30", "not a number of seconds"),
            ("1s1m", "not a number of seconds"),
            ("nodes=20.000", "not a whole number"),
            ("nodes=2,5", "not a whole number"),
        ] {
            let error = typed.parse::<TimeControl>().unwrap_err();
            assert!(error.contains(cure), "{error}");
        }
    }
}
