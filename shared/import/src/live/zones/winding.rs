//! Before GBFS 3, an outline that runs counterclockwise marks an operating area, and stands for its outside.
//!
//! Many feeds wind their zones without that in mind. So it is taken at its word only for a zone that lies in
//! no larger one, and is neither a slow zone nor one of several bans that would leave no place to ride.

use super::grid::Grid;
use super::rules::Rule;
use super::{Role, Zone};

/// In km/h. A lower limit marks a slow zone.
const USUAL_TOP_SPEED: u32 = 20;

pub(super) fn assign_roles(zones: &mut [Zone]) {
    let (grid, sizes) = (Grid::new(zones), Vec::from_iter(zones.iter().map(size)));
    let is_outermost = |&index: &usize| {
        let is_enclosed = |corner| {
            grid.near(corner).any(|other| sizes[other] > sizes[index] && zones[other].area.contains(corner))
        };
        let mut polygons = zones[index].area.0.iter();
        polygons.all(|polygon| polygon.signed_size() > 0 && !is_enclosed(polygon.rings()[0][0]))
    };
    let forbids = |&index: &usize| zones[index].rules.iter().any(|rule| !rule.terms.permit().end);
    let (bans, others): (Vec<_>, Vec<_>) = (0..zones.len()).filter(is_outermost).partition(forbids);
    for &index in &bans {
        if !bans.iter().any(|&other| other != index && share_a_type(&zones[index], &zones[other])) {
            zones[index].role = Role::Outside;
        }
    }
    for index in others {
        if zones[index].rules.iter().all(allows_everything) {
            zones[index].role = Role::OperatingArea;
        }
    }
}

fn size(zone: &Zone) -> i128 {
    zone.area.0.iter().map(|polygon| polygon.signed_size().abs()).sum()
}

fn allows_everything(Rule { terms, .. }: &Rule) -> bool {
    let permit = terms.permit();
    terms.end == Some(true) && permit.through && permit.top_speed.is_none_or(|top| top >= USUAL_TOP_SPEED)
}

fn share_a_type(one: &Zone, other: &Zone) -> bool {
    let meet = |a: &Rule, b: &Rule| {
        a.types.is_empty() || b.types.is_empty() || a.types.iter().any(|id| b.types.contains(id))
    };
    one.rules.iter().any(|a| other.rules.iter().any(|b| meet(a, b)))
}
