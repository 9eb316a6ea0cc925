//! Pickups that lie so close together that one corridor serves them all.

use std::cmp::Reverse;

use bytemuck::{Pod, Zeroable};
use hullway_network::Seconds;

use crate::graph::NodeId;
use crate::hierarchy::Hierarchy;

/// The longest ride there and back between a group's first pickup and any other. The wider a group is, the
/// looser is its corridor.
const ROUND_TRIP: Seconds = Seconds(3600);
/// So that a task stays short.
const MOST_MEMBERS: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Member {
    pub node: NodeId,
    /// The ride from here to the group's centre.
    pub lead: Seconds,
}

/// Each group has its centre first.
pub fn divide(hierarchy: &Hierarchy, pickups: &[NodeId]) -> Vec<Vec<Member>> {
    let times = hierarchy.table(pickups, pickups);
    let round_trip = |one: usize, other: usize| times[one][other] + times[other][one];
    let near = |one: usize| (0..pickups.len()).filter(move |&other| round_trip(one, other) <= ROUND_TRIP);
    let mut seeds: Vec<usize> = (0..pickups.len()).collect();
    seeds.sort_by_cached_key(|&seed| Reverse(near(seed).count()));
    let (mut groups, mut is_taken) = (Vec::new(), vec![false; pickups.len()]);
    for seed in seeds {
        if is_taken[seed] {
            continue;
        }
        let mut members: Vec<usize> = near(seed).filter(|&other| !is_taken[other]).collect();
        members.sort_by_key(|&other| (other != seed, round_trip(seed, other)));
        members.truncate(MOST_MEMBERS);
        members.iter().for_each(|&member| is_taken[member] = true);
        let all = members.clone();
        members.sort_by_cached_key(|&one| all.iter().map(|&other| round_trip(one, other).0).sum::<u32>());
        groups.push(
            members.iter().map(|&own| Member { node: pickups[own], lead: times[own][members[0]] }).collect(),
        );
    }
    groups
}
