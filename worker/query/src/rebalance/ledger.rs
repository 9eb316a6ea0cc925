//! The suggestions that riders have accepted. These types are what the log stores.

use std::collections::BTreeMap;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use hullway_store::{History, Name};
use serde::{Deserialize, Serialize};

const HOUR: i64 = 3600;
const MOST_ID_BYTES: usize = 16 << 10;

/// A station's operator, and its id there.
pub(super) type StationKey = (String, String);

/// A suggestion's id is this in base64, so that a server need remember none that it has made.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Suggestion {
    /// Tells apart the riders who were given the same advice.
    pub rider: Name,
    pub hour: i64,
    /// With -1 for a pickup, and 1 for a drop-off.
    pub moves: Vec<(StationKey, i32)>,
}

impl Suggestion {
    pub fn id(&self) -> String {
        let json = serde_json::to_vec(&(&self.rider, self.hour, &self.moves));
        BASE64_URL_SAFE_NO_PAD.encode(json.expect("it is plain data"))
    }

    pub fn from_id(id: &str) -> Option<Self> {
        let json =
            BASE64_URL_SAFE_NO_PAD.decode(Some(id.trim()).filter(|id| id.len() <= MOST_ID_BYTES)?).ok()?;
        let (rider, hour, moves): (_, _, Vec<(_, i32)>) = serde_json::from_slice(&json).ok()?;
        moves.iter().all(|own| matches!(own.1, -1 | 1)).then_some(Self { rider, hour, moves })
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Acceptance {
    /// In Unix time.
    pub at: i64,
    pub suggestion: Suggestion,
}

impl Acceptance {
    /// One for a past hour, as on an old timetable, still counts for an hour.
    fn expiry(&self) -> i64 {
        self.at.max(self.suggestion.hour).saturating_add(HOUR)
    }
}

#[derive(Default)]
pub(super) struct Ledger {
    accepted: BTreeMap<Name, Acceptance>,
    /// The sums of their moves, by hour.
    bikes: BTreeMap<i64, BTreeMap<StationKey, i32>>,
}

impl Ledger {
    pub fn replay(history: History<Vec<Acceptance>, Acceptance>) -> Self {
        let mut ledger = Self::default();
        history.snapshot.into_iter().flatten().chain(history.entries).for_each(|own| ledger.add(own));
        ledger
    }

    pub fn snapshot(&self) -> Vec<Acceptance> {
        self.accepted.values().cloned().collect()
    }

    pub fn len(&self) -> usize {
        self.accepted.len()
    }

    pub fn has(&self, suggestion: &Suggestion) -> bool {
        self.accepted.contains_key(&suggestion.rider)
    }

    pub fn add(&mut self, acceptance: Acceptance) {
        self.count(&acceptance.suggestion, 1);
        if let Some(expired) = self.accepted.insert(acceptance.suggestion.rider.clone(), acceptance) {
            self.count(&expired.suggestion, -1);
        }
    }

    pub fn expire(&mut self, now: i64) {
        let expired: Vec<_> = self.accepted.extract_if(.., |_, own| own.expiry() <= now).collect();
        expired.iter().for_each(|(_, own)| self.count(&own.suggestion, -1));
        self.bikes.retain(|_, stations| !stations.is_empty());
    }

    fn count(&mut self, suggestion: &Suggestion, sign: i32) {
        let stations = self.bikes.entry(suggestion.hour).or_default();
        for (station, bikes) in &suggestion.moves {
            let sum = stations.entry(station.clone()).or_default();
            *sum += sign * bikes;
            if *sum == 0 {
                stations.remove(station);
            }
        }
    }

    /// What the accepted suggestions bring to each station in an hour.
    pub fn bikes(&self, hour: i64) -> impl Iterator<Item = (&StationKey, i32)> {
        self.bikes.get(&hour).into_iter().flatten().map(|(station, &bikes)| (station, bikes))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn acceptance(at: i64, hour: i64) -> Acceptance {
        let moves =
            [("a", -1), ("b", 1)].map(|(id, bikes)| (("Velo".to_owned(), id.to_owned()), bikes)).into();
        Acceptance { at, suggestion: Suggestion { rider: Name::unique(), hour, moves } }
    }

    #[test]
    fn suggestions_count_until_their_hour_is_over_and_for_an_hour_at_least() {
        let entries = vec![acceptance(0, 7200), acceptance(9000, 7200), acceptance(0, 36_000)];
        let mut ledger = Ledger::replay(History { snapshot: None, entries });
        for (now, bikes, left) in [(10_799, vec![-2, 2], 3), (10_800, vec![-1, 1], 2), (12_600, vec![], 1)] {
            ledger.expire(now);
            assert_eq!((ledger.bikes(7200).map(|own| own.1).collect(), ledger.len()), (bikes, left));
        }
    }

    #[test]
    fn ids_hold_their_suggestions() {
        let mut suggestion = acceptance(0, 3600).suggestion;
        assert_eq!(Suggestion::from_id(&suggestion.id()), Some(suggestion.clone()));
        suggestion.moves[0].1 = i32::MIN;
        assert_eq!([&suggestion.id(), "", "e30", "!"].map(Suggestion::from_id), [None, None, None, None]);
    }
}
