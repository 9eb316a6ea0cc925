//! A request's parameters. An endpoint takes those that it honours, and any other is refused by name.

use std::time::Duration;

use axum::extract::{FromRequestParts, RawPathParams, Request};
use axum::http::Method;
use hullway_network::Point;
use serde_json::{Map, Value};

use crate::error::quoted;
use crate::planner::lookup::parse_degrees;
use crate::{Error, Field, Result};

const MAX_BODY_BYTES: usize = 1 << 20;
const BODY_PATIENCE: Duration = Duration::from_secs(30);

#[derive(Default)]
pub(crate) struct Parameters {
    path: Vec<(String, String)>,
    /// A list may come as one entry with commas, or as many.
    entries: Vec<(String, String)>,
    /// The parameter that each part of the planner's request came from.
    sources: Vec<(Field, &'static str)>,
}

pub(crate) fn refusal(name: &str, cause: impl std::fmt::Display) -> Error {
    Error::invalid(format!("{name}: {cause}"))
}

impl Parameters {
    /// From the path, the query and a JSON body.
    pub async fn of(request: Request) -> Result<Self> {
        let (mut head, body) = request.into_parts();
        let path = RawPathParams::from_request_parts(&mut head, &())
            .await
            .map_err(|cause| Error::invalid(cause.body_text()))?;
        let path = path.iter().map(|(name, value)| (name.to_owned(), value.to_owned())).collect();
        let mut parameters = Self { path, ..Self::of_query(head.uri.query().unwrap_or_default()) };
        if head.method == Method::POST {
            let body = tokio::time::timeout(BODY_PATIENCE, axum::body::to_bytes(body, MAX_BODY_BYTES)).await;
            let Ok(Ok(body)) = body else {
                return Err(Error::invalid("the body did not arrive in 30 s, or is over 1 MiB"));
            };
            parameters.add_json(&body)?;
        }
        Ok(parameters)
    }

    pub fn of_query(query: &str) -> Self {
        Self {
            entries: url::form_urlencoded::parse(query.as_bytes()).into_owned().collect(),
            ..Self::default()
        }
    }

    fn add_json(&mut self, body: &[u8]) -> Result<()> {
        if body.trim_ascii().is_empty() {
            return Ok(());
        }
        let fields: Map<String, Value> = serde_json::from_slice(body)
            .map_err(|cause| Error::invalid(format!("the body is not a JSON object: {cause}")))?;
        for (name, value) in fields {
            // In a list, the commas of a point must not part it.
            let text = |value: Value| match value {
                Value::String(text) if parse_degrees(&text).is_some() => text.replace(',', ";"),
                Value::String(text) => text,
                other => other.to_string(),
            };
            match value {
                Value::Null => {}
                Value::Array(items) => {
                    self.entries.push((name, items.into_iter().map(text).collect::<Vec<_>>().join(",")))
                }
                value => self.entries.push((name, text(value))),
            }
        }
        Ok(())
    }

    /// Empty if the route has no such part.
    pub fn in_path(&self, name: &str) -> &str {
        self.path.iter().find(|entry| entry.0 == name).map_or("", |entry| &entry.1)
    }

    /// Has the planner's complaints about `field` name the parameter.
    pub fn credit(&mut self, field: Field, name: &'static str) -> &'static str {
        self.sources.push((field, name));
        name
    }

    pub fn blame(&self, error: Error) -> Error {
        let Error::Field(field, message) = &error else { return error };
        self.sources
            .iter()
            .find(|source| source.0 == *field)
            .map_or_else(|| error.clone(), |source| refusal(source.1, message))
    }

    fn take(&mut self, name: &str) -> Vec<String> {
        self.entries.extract_if(.., |entry| entry.0 == name).map(|entry| entry.1).collect()
    }

    /// `None` for an empty value too.
    pub fn text(&mut self, name: &str) -> Result<Option<String>> {
        let mut values = self.take(name);
        values.dedup();
        if values.len() > 1 {
            return Err(refusal(name, "it is given twice"));
        }
        Ok(values.pop().filter(|value| !value.is_empty()))
    }

    /// For a field of the planner's request, whose complaints about it will then name the parameter.
    pub fn field(&mut self, field: Field, name: &'static str) -> Result<String> {
        self.credit(field, name);
        Ok(self.text(name)?.unwrap_or_default())
    }

    pub fn required(&mut self, name: &str) -> Result<String> {
        self.text(name)?.ok_or_else(|| refusal(name, "it is missing"))
    }

    pub fn list(&mut self, name: &str) -> Option<Vec<String>> {
        let values = self.take(name);
        let items =
            values.iter().flat_map(|value| value.split(',')).map(str::trim).filter(|item| !item.is_empty());
        (!values.is_empty()).then(|| items.map(str::to_owned).collect())
    }

    fn parsed<T>(&mut self, name: &str, kind: &str, parse: impl Fn(&str) -> Option<T>) -> Result<Option<T>> {
        let read = |text: String| {
            parse(text.trim()).ok_or_else(|| refusal(name, format_args!("{} is not {kind}", quoted(&text))))
        };
        self.text(name)?.map(read).transpose()
    }

    pub fn flag(&mut self, name: &str, default: bool) -> Result<bool> {
        let flag = self.parsed(name, "true or false", |text| match text.to_ascii_lowercase().as_str() {
            "true" | "1" => Some(true),
            "false" | "0" => Some(false),
            _ => None,
        });
        Ok(flag?.unwrap_or(default))
    }

    pub fn number(&mut self, name: &str) -> Result<Option<f64>> {
        self.parsed(name, "a number of 0 or more", |text| {
            text.parse().ok().filter(|number: &f64| number.is_finite() && *number >= 0.0)
        })
    }

    /// Rounded down.
    pub fn whole(&mut self, name: &str) -> Result<Option<u32>> {
        Ok(self.number(name)?.map(|number| number as u32))
    }

    pub fn point(&mut self, name: &str) -> Result<Option<Point>> {
        self.parsed(name, "LAT,LON", |text| {
            parse_degrees(text).and_then(|(lat, lon)| Point::from_degrees(lat, lon))
        })
    }

    /// Without live data, every `realtimeMode` gives the timetable.
    pub fn allow_any_realtime_mode(&mut self) {
        let is_mode = |value: &str| {
            ["OFF", "REALTIME_ANNOTATION_ONLY"].iter().any(|own| own.eq_ignore_ascii_case(value))
        };
        self.entries.retain(|(name, value)| name != "realtimeMode" || !is_mode(value));
    }

    /// Refuses the first parameter that was not taken and asks for something.
    pub fn finish(&self) -> Result<()> {
        match self
            .entries
            .iter()
            .find(|(name, value)| !value.split(',').all(|item| asks_for_nothing(name, item.trim())))
        {
            None => Ok(()),
            Some((name, value)) => {
                let name: String = name.chars().take(80).collect();
                Err(refusal(
                    &name,
                    format_args!("hullway cannot honour the value {} here; leave it out", quoted(value)),
                ))
            }
        }
    }
}

fn asks_for_nothing(name: &str, value: &str) -> bool {
    let number = value.parse::<f64>().ok();
    let is = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(value));
    match name {
        _ if value.is_empty() => true,
        // Names have one language, and every transfer is routed on the streets and has its geometry.
        "language" | "useRoutedTransfers" | "detailedTransfers" | "fastestSlowDirectFactor" => true,
        "realtimeMode" => is(&["REALTIME"]),
        "pedestrianProfile" => is(&["FOOT"]),
        "elevationCosts" => is(&["NONE"]),
        "transferTimeFactor" | "passengers" => number == Some(1.0),
        // It allows journeys that are slower than the direct one, and demands none.
        "fastestDirectFactor" => number >= Some(1.0),
        // These name stops, whose ids may be anything.
        "via" => false,
        _ => number == Some(0.0) || is(&["false"]),
    }
}
