//! Names inputs by the ends of their paths, so that no local folder and no key in a URL gets into an artifact.

use std::path::Path;

use url::Url;

use super::fetch::is_url;

/// For each path or URL a label for messages and a tag, both unique among `places`.
pub fn labels_and_tags(places: &[&str]) -> Vec<(String, String)> {
    let ends: Vec<_> = places.iter().map(|place| folder_and_name(place)).collect();
    let mut named: Vec<(String, String)> = Vec::new();
    for (folder, name) in &ends {
        let is_shared = ends.iter().filter(|(_, other)| tag(other) == tag(name)).count() > 1;
        let (label, tag) = match is_shared {
            true => (format!("{folder}/{name}"), tag(&format!("{folder}-{name}"))),
            false => (name.clone(), tag(name)),
        };
        let mut unique = (label.clone(), tag.clone());
        for number in 2.. {
            if named.iter().all(|(_, taken)| *taken != unique.1) {
                break;
            }
            unique = (format!("{label} ({number})"), format!("{tag}-{number}"));
        }
        named.push(unique);
    }
    named
}

fn folder_and_name(place: &str) -> (String, String) {
    let mut parts: Vec<String> = match Url::parse(place) {
        Ok(url) if is_url(place) => {
            url.host_str().into_iter().chain(url.path().split('/')).map(Into::into).collect()
        }
        _ => {
            let path = Path::new(place);
            let full =
                if path.file_name().is_some() { std::path::absolute(path) } else { path.canonicalize() };
            full.unwrap_or(path.into())
                .iter()
                .skip(1)
                .map(|part| part.to_string_lossy().into_owned())
                .collect()
        }
    };
    parts.retain(|part| !part.is_empty() && part != "gbfs.json");
    let name = parts.pop().unwrap_or_default();
    (parts.pop().unwrap_or_default(), name)
}

/// The name without its extension, and with dashes for all but letters, digits and points.
fn tag(name: &str) -> String {
    let has = |extension: &str| {
        ["zip", "csv", "tsv", "txt"].iter().any(|known| extension.eq_ignore_ascii_case(known))
    };
    let stem = name.rsplit_once('.').filter(|(_, extension)| has(extension)).map_or(name, |(stem, _)| stem);
    let words: Vec<_> = stem.split(|letter: char| !letter.is_alphanumeric() && letter != '.').collect();
    let tag = words.into_iter().filter(|word| !word.is_empty()).collect::<Vec<_>>().join("-");
    if tag.is_empty() { "feed".to_owned() } else { tag }
}

#[cfg(test)]
mod tests {
    use super::labels_and_tags;

    #[test]
    fn names_are_short_unique_and_free_of_secrets() {
        let places = [
            "/a/bus/gtfs.zip",
            "/a/rail/gtfs.zip",
            "/b/rail/gtfs.zip",
            "https://u:p@example.org/my_feed.ZIP?key=1",
        ];
        let expected = [
            ("bus/gtfs.zip", "bus-gtfs"),
            ("rail/gtfs.zip", "rail-gtfs"),
            ("rail/gtfs.zip (2)", "rail-gtfs-2"),
            ("my_feed.ZIP", "my-feed"),
        ];
        assert_eq!(labels_and_tags(&places), expected.map(|(label, tag)| (label.to_owned(), tag.to_owned())));
    }
}
