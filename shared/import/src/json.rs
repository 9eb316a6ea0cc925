//! JSON as feeds write it. They stray from their schemas, so each value is taken in whichever type it comes.

use std::io::Read;

use serde_json::Value;

use crate::table::parse_decimal;
use crate::{Error, Result, limits, text};

pub(crate) fn read(source: impl Read, name: &str) -> Result<Value> {
    let document = text::read_document(source, name)?;
    // Once parsed, a value takes many times the bytes that it can be written in.
    let objects = memchr::memchr_iter(b'{', document.as_bytes()).count();
    let values = memchr::memchr3_iter(b'{', b'[', b',', document.as_bytes()).count();
    if objects > limits::JSON_OBJECTS || values > limits::JSON_VALUES {
        let (objects, values) = (limits::JSON_OBJECTS, limits::JSON_VALUES);
        let cause = format!("it is over the limit of {objects} objects or {values} values");
        return Err(Error::new(name, cause).with_advice("Give the data of a smaller region"));
    }
    serde_json::from_str(&document)
        .map_err(|cause| Error::damaged(name, document.as_bytes(), format_args!("this is not JSON: {cause}")))
}

/// Empty for anything but an array.
pub(crate) fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub(crate) fn number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| parse_decimal(value.as_str()?.trim()))
}

/// A negative one is zero.
pub(crate) fn count(value: &Value) -> Option<u32> {
    number(value).map(|count| count as u32)
}

/// A boolean, 0 or 1, or any of these as text.
pub(crate) fn flag(value: &Value) -> Option<bool> {
    let spelled = || value.as_str()?.trim().to_ascii_lowercase().parse().ok();
    value.as_bool().or_else(spelled).or_else(|| Some(number(value)? != 0.0))
}

/// Unix time, from seconds, milliseconds or RFC 3339.
pub(crate) fn instant(value: &Value) -> Option<i64> {
    let written = || value.as_str()?.trim().parse().ok().map(jiff::Timestamp::as_second);
    number(value).map(|count| unix_seconds(count as i64)).or_else(written).filter(|&time| time > 0)
}

/// Some feeds count milliseconds. As seconds, such a count would be after the year 5000.
pub(crate) fn unix_seconds(count: i64) -> i64 {
    if count > 100_000_000_000 { count / 1000 } else { count }
}

/// Text, a number, or the first of several translations.
pub(crate) fn words(value: &Value) -> String {
    match value {
        Value::String(words) => text::tidy(words).into_owned(),
        Value::Number(number) => number.to_string(),
        Value::Array(translations) => translations.first().map(words).unwrap_or_default(),
        Value::Object(fields) => fields.get("text").or(fields.values().next()).map(words).unwrap_or_default(),
        Value::Null | Value::Bool(_) => String::new(),
    }
}
