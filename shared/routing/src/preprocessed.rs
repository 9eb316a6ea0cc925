//! All stages in a row in one process, for tests that need no cluster.

use hullway_network::{Id, Mode, Network, OperatorId};

use crate::hulls::{CyclingNetwork, HullSearch, Region, sites};
use crate::shortcuts::{SearchNetwork, ShortcutSearch};
use crate::{Expanded, Hull, InstructionSet, Shortcuts, StreetGraph, StreetHierarchy};

#[derive(Clone, Debug, PartialEq)]
pub struct Preprocessed {
    pub walk: StreetHierarchy,
    pub bike: StreetHierarchy,
    pub expanded: Expanded,
    /// For each window.
    pub shortcuts: Vec<Shortcuts>,
}

impl Preprocessed {
    pub fn new(network: &Network, instructions: InstructionSet) -> Self {
        let Network { streets, timetable, stations, .. } = network;
        let [walk, bike] = [Mode::Walk, Mode::Bike]
            .map(|mode| StreetHierarchy::contract(&StreetGraph::new(streets, timetable, mode)));
        let cycling = CyclingNetwork::new(timetable, &bike);
        let hulls = OperatorId::range(stations.operators.len()).map(|operator| {
            let region = Region::new(&cycling, &bike, &sites(stations, operator));
            let search = HullSearch::from(region.clone());
            Hull::union(region.batches().iter().map(|batch| search.run(batch, instructions)))
        });
        let expanded = Expanded::new(timetable, stations, &walk, &bike, hulls.collect());
        let shortcuts = timetable.calendar.windows.ids().map(|window| {
            let network = SearchNetwork::new(&expanded, timetable, window);
            let search = ShortcutSearch::from(network.clone());
            Shortcuts::union(network.batches().iter().map(|batch| search.run(batch, instructions)))
        });
        Self { shortcuts: shortcuts.collect(), walk, bike, expanded }
    }
}

#[cfg(test)]
mod tests {
    use hullway_network::flat::Flat;
    use hullway_testkit::random_network;

    use super::*;

    #[test]
    fn the_result_depends_on_neither_threads_nor_instructions() {
        let pools =
            [1, 3].map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap());
        for seed in 0..60 {
            let network = random_network(seed);
            let expected = pools[0].install(|| Preprocessed::new(&network, InstructionSet::best()));
            for instructions in InstructionSet::available() {
                let actual = pools[1].install(|| Preprocessed::new(&network, instructions));
                assert!(actual == expected, "seed {seed} on {instructions}");
            }
        }
    }

    #[test]
    fn every_stage_passes_its_own_checks_when_stored() {
        fn survives<T: Flat + PartialEq + std::fmt::Debug>(value: &T) {
            assert_eq!(T::decode(value.encode().concat().into()).as_ref(), Ok(value));
        }
        for seed in 0..60 {
            let network = random_network(seed);
            let Network { streets, timetable, stations, .. } = &network;
            let Preprocessed { walk, bike, expanded, shortcuts } =
                Preprocessed::new(&network, InstructionSet::best());
            let cycling = CyclingNetwork::new(timetable, &bike);
            survives(&StreetGraph::new(streets, timetable, Mode::Bike));
            survives(&walk);
            survives(&cycling);
            survives(&expanded);
            survives(&shortcuts);
            for operator in OperatorId::range(stations.operators.len()) {
                survives(&Region::new(&cycling, &bike, &sites(stations, operator)));
            }
            for window in timetable.calendar.windows.ids() {
                survives(&SearchNetwork::new(&expanded, timetable, window));
            }
        }
    }
}
