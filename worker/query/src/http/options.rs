//! MOTIS's parameters as the planner's options.

use hullway_proto::v1;

use super::parameters::{Parameters, refusal};
use crate::error::quoted;
use crate::{Field, Result};

const DEFAULT_MATCHING_METRES: f64 = 250.0;
const KMH_PER_METRE_PER_SECOND: f64 = 3.6;

/// The names of the parameters for one stretch of streets.
struct Part {
    modes: &'static [&'static str],
    longest: &'static str,
    providers: [&'static str; 2],
    form_factors: &'static str,
    propulsion: &'static str,
}

macro_rules! part {
    ($prefix:literal, $longest:literal $(, $other_modes:literal)?) => {
        Part {
            modes: &[concat!($prefix, "Modes") $(, $other_modes)?],
            longest: $longest,
            providers: [concat!($prefix, "RentalProviders"), concat!($prefix, "RentalProviderGroups")],
            form_factors: concat!($prefix, "RentalFormFactors"),
            propulsion: concat!($prefix, "RentalPropulsionTypes"),
        }
    };
}

const PARTS: [Part; 3] = [
    part!("preTransit", "maxPreTransitTime"),
    part!("postTransit", "maxPostTransitTime"),
    part!("direct", "maxDirectTime", "directMode"),
];

/// `version` is that of the endpoint.
pub(super) fn read(parameters: &mut Parameters, version: u8) -> Result<v1::QueryOptions> {
    let mut speed = |field, name| {
        let name = parameters.credit(field, name);
        parameters.number(name).map(|speed| speed.map(|speed| speed * KMH_PER_METRE_PER_SECOND))
    };
    let mut options = v1::QueryOptions {
        walk_speed_kmh: speed(Field::WalkSpeed, "pedestrianSpeed")?,
        bike_speed_kmh: speed(Field::BikeSpeed, "cyclingSpeed")?,
        // Before version 3, MOTIS counted trips under this name.
        max_trips: parameters
            .whole("maxTransfers")?
            .map(|transfers| transfers.saturating_add((version >= 3).into())),
        max_travel_seconds: parameters.number("maxTravelTime")?.map(|minutes| (minutes * 60.0) as u32),
        max_matching_metres: parameters.number("maxMatchingDistance")?.or(Some(DEFAULT_MATCHING_METRES)),
        // MOTIS's own algorithms differ only in speed.
        algorithm: parameters.field(Field::Algorithm, "algorithm").map(|name| {
            if ["RAPTOR", "PONG", "TB"].contains(&name.as_str()) { String::new() } else { name }
        })?,
        operators: operators(parameters)?,
        rentals_are_trips: parameters.flag("rentalsAreTrips", false)?,
        ..v1::QueryOptions::default()
    };
    let name = parameters.credit(Field::Modes, "transitModes");
    match parameters.list(name) {
        Some(modes) if modes.is_empty() => options.max_trips = Some(0),
        modes => options.transit_modes = modes.unwrap_or_default(),
    }

    let [first, last, direct] = PARTS.each_ref().map(|part| street_limit(parameters, part));
    let parts = [first?, last?, direct?];
    // A client that lists modes, and bikes nowhere among them, wants none between its trips either.
    let rents_nothing = parts.iter().filter_map(|part| part.1).max() == Some(false);
    [options.no_bikes, options.no_cars] =
        form_factors(parameters)?.map(|is_listed| rents_nothing || !is_listed);
    [options.first, options.last, options.direct] = parts.map(|part| Some(part.0));
    Ok(options)
}

/// Also says whether the parameters ask for bikes on this stretch, if they say anything.
fn street_limit(parameters: &mut Parameters, part: &Part) -> Result<(v1::StreetLimit, Option<bool>)> {
    let mut max_seconds = parameters.whole(part.longest)?;
    let mut bikes = None;
    for name in part.modes {
        let Some(modes) = parameters.list(name) else { continue };
        let is_known =
            |mode: &&String| ["WALK", "RENTAL"].iter().any(|known| known.eq_ignore_ascii_case(mode));
        if let Some(mode) = modes.iter().find(|mode| !is_known(mode)) {
            return Err(refusal(name, format_args!("hullway has WALK and RENTAL, and no {}", quoted(mode))));
        }
        bikes = Some(has(&modes, "RENTAL"));
        if modes.is_empty() {
            max_seconds = Some(0);
        }
    }
    if parameters.list(part.propulsion).is_some_and(|kinds| !kinds.is_empty() && !has(&kinds, "HUMAN")) {
        return Err(refusal(
            part.propulsion,
            "hullway does not tell engines apart, so the list must hold HUMAN",
        ));
    }
    Ok((v1::StreetLimit { max_seconds, no_rentals: bikes == Some(false) }, bikes))
}

/// Whether bicycles and cars may be rented. One set holds for a whole journey: all that any stretch lists.
fn form_factors(parameters: &mut Parameters) -> Result<[bool; 2]> {
    let mut listed: Option<[bool; 2]> = None;
    for name in PARTS.iter().map(|part| part.form_factors) {
        let Some(kinds) = parameters.list(name).filter(|kinds| !kinds.is_empty()) else { continue };
        let own = ["BICYCLE", "CAR"].map(|kind| has(&kinds, kind));
        if own == [false; 2] {
            return Err(refusal(
                name,
                "hullway rents bicycles and cars, so the list must hold BICYCLE or CAR",
            ));
        }
        listed = Some(listed.map_or(own, |before| [before[0] || own[0], before[1] || own[1]]));
    }
    Ok(listed.unwrap_or([true; 2]))
}

fn has(items: &[String], wanted: &str) -> bool {
    items.iter().any(|item| item.eq_ignore_ascii_case(wanted))
}

/// A bike may ride along from one stretch to the next, so one set of operators holds for all.
fn operators(parameters: &mut Parameters) -> Result<Vec<String>> {
    let mut chosen: Option<(&str, Vec<String>)> = None;
    for name in PARTS.iter().flat_map(|part| part.providers) {
        let Some(mut providers) = parameters.list(name).filter(|providers| !providers.is_empty()) else {
            continue;
        };
        providers.sort_unstable();
        providers.dedup();
        let (first, earlier) =
            chosen.get_or_insert_with(|| (parameters.credit(Field::Operators, name), providers.clone()));
        if *earlier != providers {
            return Err(refusal(
                name,
                format_args!("one set of providers holds for a whole journey, and {first} gives another"),
            ));
        }
    }
    Ok(chosen.map(|chosen| chosen.1).unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn options(query: &str) -> std::result::Result<v1::QueryOptions, String> {
        let mut parameters = Parameters::of_query(query);
        let options = read(&mut parameters, 6).and_then(|options| parameters.finish().map(|()| options));
        options.map_err(|error| error.to_string())
    }

    #[test]
    fn values_that_ask_for_nothing_change_nothing() {
        let neutral = "minTransferTime=0&transferTimeFactor=1.0&pedestrianProfile=FOOT&requireBikeTransport=false\
                       &via=&viaMinimumStay=0,0&language=de,en&directRentalProviders=&algorithm=PONG&passengers=1\
                       &preTransitRentalFormFactors=BICYCLE,CAR,MOPED&directModes=WALK&directModes=RENTAL";
        assert_eq!(options(neutral), options(""));
        assert!(options("").is_ok_and(|options| !options.no_bikes && options.max_trips.is_none()));
    }

    #[test]
    fn what_cannot_be_honoured_is_refused_by_name() {
        for query in [
            "minTransferTime=5",
            "transferTimeFactor=0",
            "pedestrianProfile=WHEELCHAIR",
            "requireBikeTransport=true",
            "via=0",
            "directModes=WALK,CAR",
            "postTransitRentalFormFactors=MOPED",
            "directRentalProviders=A&preTransitRentalProviders=B",
            "maxTransfers=-1",
            "maxTransfers=1&maxTransfers=2",
            "cyclingSpeed=NaN",
            "maxTranfers=2",
        ] {
            let name = query.split('=').next().unwrap();
            assert!(options(query).unwrap_err().starts_with(&format!("{name}: ")), "{query}");
        }
    }

    #[test]
    fn units_and_modes_are_translated() {
        let read =
            options("maxTransfers=0&maxTravelTime=1.5&pedestrianSpeed=2.5&transitModes=BUS,TRAM").unwrap();
        assert_eq!(
            (read.max_trips, read.max_travel_seconds, read.walk_speed_kmh),
            (Some(1), Some(90), Some(9.0))
        );
        assert_eq!(read.transit_modes, ["BUS", "TRAM"]);
        assert_eq!(options("maxTransfers=3&transitModes=").unwrap().max_trips, Some(0));
        assert!(options("preTransitModes=WALK").unwrap().no_bikes);
        let mixed = options("preTransitModes=WALK&postTransitModes=RENTAL").unwrap();
        assert_eq!(
            [mixed.no_bikes, mixed.first.unwrap().no_rentals, mixed.last.unwrap().no_rentals],
            [false, true, false]
        );
    }
}
