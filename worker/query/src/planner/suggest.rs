//! The one journey that does most for the bike stations.

use hullway_mobility::rebalance::{Hour, Move, Request, Terms};
use hullway_network::{Journey, Seconds};
use hullway_proto::v1;

use super::plan::Search;
use crate::{Field, Result};

pub(super) fn terms(request: &v1::PlanRequest, terms: &v1::RebalancingTerms) -> Result<Terms> {
    let conflicts = [
        (request.arrive_by, "a latest arrival"),
        (request.window.is_some(), "a window"),
        (request.options.as_ref().is_some_and(|options| options.rentals_are_trips), "rentals that are trips"),
    ];
    if let Some((_, conflict)) = conflicts.iter().find(|conflict| conflict.0) {
        return Err(Field::Tolerance.error(format!("rebalancing cannot go with {conflict}")));
    }
    Ok(Terms {
        tolerance_percent: Terms::tolerance(terms.tolerance_percent)
            .map_err(|own| Field::Tolerance.error(own))?,
        radius_metres: Terms::radius(terms.radius_metres.unwrap_or(Terms::RADIUS_METRES))
            .map_err(|own| Field::Radius.error(own))?,
    })
}

impl Search<'_> {
    pub fn suggest(&self, terms: Terms) -> Result<v1::PlanResponse> {
        let (planner, time) = (self.planner, self.query.time);
        let forecast = planner.forecast()?;
        let answer = planner.with_workspace(|workspace| planner.router.journeys(workspace, &self.query))?;
        let points = [self.from.point(), self.to.point()];
        let request = Request { query: self.query, points, terms, longest: self.settings.longest };
        let seconds = |journey: &Journey| request.arrival(journey) - time;

        // A stroll within one street that nothing beats is left as it is.
        let fastest = request.fastest(&answer.found).filter(|&own| {
            seconds(own) <= request.longest && self.stroll.is_none_or(|stroll| seconds(own) < stroll)
        });
        let Some(fastest_seconds) = fastest.map(seconds).or(self.stroll) else {
            return Ok(self.respond(None.into_iter(), false, answer.algorithm));
        };
        let hour = Hour::at(&planner.clock.zone, planner.clock.unix(request.midway(fastest_seconds)));
        let balance = forecast.balance(hour);
        let chosen = fastest.map(|_| planner.advisor().suggest(&request, &answer.found, &balance));
        let chosen = chosen.transpose()?.flatten();

        let moves = |journey: Option<&Journey>| {
            Move::of_legs(journey.map_or(&[], |own| &own.legs)).collect::<Vec<_>>()
        };
        let before = balance.unbalance();
        let after = |journey| (before + balance.effect(moves(journey).into_iter())).squared_bikes();
        let suggestion = v1::RebalancingSuggestion {
            fastest_seconds: fastest_seconds.0,
            extra_seconds: chosen
                .as_ref()
                .map_or(Seconds::ZERO, |own| request.arrival(own) - (time + fastest_seconds))
                .0,
            unbalance_before: before.squared_bikes(),
            unbalance_after_fastest: after(fastest),
            unbalance_after: after(chosen.as_ref()),
            printed_score: balance.printed_score(chosen.as_ref().map_or(0, Journey::rental_count)),
            ..forecast.suggestion(hour, &balance, &moves(chosen.as_ref()))
        };
        let response = self.respond(chosen.iter(), chosen.is_none(), answer.algorithm);
        Ok(v1::PlanResponse { rebalancing: Some(suggestion), ..response })
    }
}
