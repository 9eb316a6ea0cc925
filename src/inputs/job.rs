//! The job file. Each key is a flag and goes through that flag's parser, so the two cannot drift apart.

use std::collections::BTreeMap;
use std::error::Error as _;
use std::fs::File;
use std::path::Path;

use anyhow::{Context, Result};
use clap::{Args, FromArgMatches};
use hullway_import::text::{fold, read_document};
use hullway_import::{Error, OperatorTimes};
use toml::{Spanned, Value};

use super::fetch::is_url;
use super::settings::{Settings, seconds};

/// Relative paths in it start at its own folder.
pub fn read(path: &Path) -> Result<Settings> {
    let name = path.display().to_string();
    let text = read_document(File::open(path).with_context(|| format!("{name}: cannot be read"))?, &name)?;
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let error = |offset: usize, cause: &str| {
        Error::new(&name, cause)
            .at_line(1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count() as u64)
    };
    let entries: BTreeMap<Spanned<String>, Value> = toml::from_str(&text).map_err(|cause| {
        error(cause.span().map_or(0, |span| span.start), &format!("this is not TOML: {}", cause.message()))
    })?;
    let mut settings = Settings::default();
    let mut seen = Vec::new();
    for (key, value) in &entries {
        let at_key = |cause: String| error(key.span().start, &format!("{}: {cause}", key.get_ref()));
        let folded = fold(key.get_ref());
        if seen.contains(&folded) {
            return Err(at_key("it is set twice".into()).into());
        }
        let own = if folded == "operators" { operators(value) } else { flag(&folded, value) };
        settings = settings.or(own.map_err(at_key)?);
        seen.push(folded);
    }
    for place in settings.places().filter(|place| !is_url(place)) {
        *place = path.with_file_name(place.trim()).display().to_string();
    }
    Ok(settings)
}

fn flag(key: &str, value: &Value) -> Result<Settings, String> {
    let command = Settings::augment_args(clap::Command::new("job").no_binary_name(true));
    let flags = || command.get_arguments().filter_map(|argument| Some((argument.get_long()?, argument)));
    let Some((long, argument)) = flags().find(|(long, _)| fold(long) == key) else {
        let keys: Vec<_> = flags().map(|(long, _)| long).collect();
        return Err(format!("there is no such key. The keys are {} and operators", keys.join(", ")));
    };
    let values = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    let texts = values.iter().map(as_text).collect::<Result<Vec<_>, _>>()?;
    let words = match (argument.get_action().takes_values(), texts.concat().to_lowercase().as_str()) {
        (true, _) => texts.iter().map(|text| format!("--{long}={text}")).collect(),
        (false, "true") => vec![format!("--{long}")],
        (false, "false") => Vec::new(),
        (false, _) => return Err("expected true or false".into()),
    };
    let parsed =
        command.clone().try_get_matches_from(words).and_then(|found| Settings::from_arg_matches(&found));
    parsed.map_err(|error| match error.source() {
        Some(cause) => format!("{:?} is not valid: {cause}", texts.join(",")),
        None => "expected one value".into(),
    })
}

fn as_text(value: &Value) -> Result<String, String> {
    match value {
        Value::String(text) if text.trim().is_empty() => Err("it is empty".into()),
        Value::String(text) => Ok(text.trim().to_owned()),
        Value::Integer(number) => Ok(number.to_string()),
        Value::Float(number) => Ok(number.to_string()),
        Value::Boolean(truth) => Ok(truth.to_string()),
        Value::Datetime(date) => Ok(date.to_string()),
        Value::Array(_) | Value::Table(_) => Err("expected a value or a list of values".into()),
    }
}

fn operators(value: &Value) -> Result<Settings, String> {
    const LAYOUT: &str =
        "expected tables such as [operators.NAME] with pickup and dropoff, after all other keys";
    let mut operators = BTreeMap::new();
    for (name, table) in value.as_table().ok_or(LAYOUT)? {
        let mut times = OperatorTimes::default();
        for (key, value) in table.as_table().ok_or(LAYOUT)? {
            let time = match fold(key).as_str() {
                "pickup" => &mut times.pickup,
                "dropoff" => &mut times.dropoff,
                _ => return Err(format!("{name:?} has the key {key:?}: {LAYOUT}")),
            };
            *time = Some(seconds(&as_text(value)?).map_err(|cause| format!("{key} of {name:?}: {cause}"))?);
        }
        operators.insert(name.clone(), times);
    }
    Ok(Settings { operators, ..Settings::default() })
}
