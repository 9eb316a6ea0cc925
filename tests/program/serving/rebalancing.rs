//! From a history to a suggestion, its acceptance, and a simulated day.

use serde_json::{Value, json};

use super::http::check_schema;
use super::{Server, column, items, write_street};
use crate::support::{Sandbox, assert_contains, wait_for};

const PLAN: &str = "/api/v6/plan?fromPlace=vertex:0&toPlace=vertex:2&time=1970-01-01T08:00Z";
const QUERY: &str = "query --from vertex:0 --to vertex:2 --at 1970-01-01T08:00";
const JSON: &str = "content-type: application/json\r\n";

/// The ride from station 0 to station 2 takes 530 s. Station 1 lies 100 s on foot from 0 and as far from 2.
/// From 8 to 9 on working days, 0 loses a bike, 1 gains two and 2 loses four.
fn with_history() -> Sandbox {
    let sandbox = Sandbox::new();
    write_street(&sandbox, 100);
    sandbox.write("street/vertices.csv", "vertex,lat,lon\n0,-10,-50\n1,-10,-50.001\n2,-10.02,-50\n");
    sandbox.write("street/edges.csv", "from,to,walk_s,bike_s\n0,1,100,\n0,2,2000,500\n1,2,2000,500\n");
    let stations = "vertex,operator,pickup_s,dropoff_s\n0,Velo,20,10\n1,Velo,20,10\n2,Velo,20,10\n";
    sandbox.write("street/stations.csv", stations);
    sandbox.ok("build --tables street");
    let mut history = String::from("timestamp,station_id,bikes\n");
    for (day, (station, change)) in (4..9).flat_map(|day| [(0, -1), (1, 2), (2, -4)].map(|own| (day, own))) {
        history +=
            &format!("2026-05-0{day} 08:00,{station},10\n2026-05-0{day} 09:00,{station},{}\n", 10 + change);
    }
    sandbox.write("history.csv", history);
    sandbox
}

fn pickup(plan: &Value) -> &str {
    plan["rebalancing"]["moves"][0]["station"]["id"].as_str().unwrap()
}

fn accept(server: &Server, plan: &Value) {
    server
        .send("POST /rebalancing/accept", JSON, &json!({ "id": plan["rebalancing"]["id"] }).to_string())
        .expect(200);
}

#[test]
fn a_query_trades_time_for_balance_within_its_tolerance() {
    let sandbox = with_history();
    assert_contains(
        &sandbox.fails(1, &format!("{QUERY} --rebalance-tolerance 30")),
        "`hullway rebalance train`",
    );
    assert_contains(
        &sandbox.ok("rebalance train --history history.csv"),
        "for 3 of the 3 stations of \"Velo\"",
    );
    let plan = |flags: &str| sandbox.json(&format!("{QUERY} --json --rebalance-tolerance {flags}"));
    let answers = ["18", "19%", "19 --rebalance-radius 100"].map(plan);
    assert_eq!(answers.each_ref().map(pickup), ["0", "1", "0"]);
    let (suggestion, legs) = (&answers[1]["rebalancing"], &answers[1]["direct"][0]["legs"]);
    assert_eq!(json!([suggestion["fastestSeconds"], suggestion["extraSeconds"]]), json!([530, 100]));
    assert_eq!([column(legs, "mode"), column(legs, "duration")], [["WALK", "RENTAL"], ["100", "530"]]);
    let scores =
        ["unbalanceAfter", "unbalanceAfterFastest", "unbalanceBefore"].map(|key| suggestion[key].as_f64());
    assert!(scores.is_sorted() && scores[0] < scores[1], "{suggestion}");
    assert_contains(
        &sandbox.ok(&format!("{QUERY} --rebalance-tolerance 30")),
        "2 min after the fastest journey",
    );

    let station = |id, bikes| json!({ "station_id": id, "num_bikes_available": bikes });
    let places = [("0", -10.0, -50.0), ("1", -10.0, -50.001), ("2", -10.02, -50.0)];
    let places = places.map(|(id, lat, lon)| json!({ "station_id": id, "lat": lat, "lon": lon }));
    sandbox.write("live/station_information.json", json!({ "data": { "stations": places } }).to_string());
    sandbox
        .write("live/station_status.json", json!({ "data": { "stations": [station("1", 0)] } }).to_string());
    assert_eq!(pickup(&plan("30 --gbfs-live live")), "0");

    sandbox.fails(2, &format!("{QUERY} --rebalance-tolerance 501"));
    sandbox.write("other.csv", sandbox.read("history.csv").replace(":00,", ":00,x"));
    assert_contains(&sandbox.fails(1, "rebalance train --history other.csv"), "its ids are like \"x0\"");
    assert_contains(
        &sandbox.fails(1, "rebalance train --history history.csv --operator Bici"),
        "only \"Velo\"",
    );
}

#[test]
fn a_server_picks_up_the_forecast_and_counts_each_accepted_suggestion_once() {
    let sandbox = with_history();
    let server = Server::start(&sandbox, "--rebalance-log");
    let (plan, forecast) =
        (format!("{PLAN}&rebalanceTolerance=30"), "/rebalancing/forecast?time=1970-01-01T08:30Z");
    assert_contains(&server.get(&plan).body, "has no forecast");
    sandbox.ok("rebalance train --history history.csv");
    let first =
        wait_for("the forecast", || Some(server.get(&plan)).filter(|reply| reply.status == 200)).expect(200);
    let netflows = |server: &Server| -> Vec<_> {
        items(&server.json(forecast)["stations"])
            .iter()
            .map(|own| own["netflow"].as_f64().unwrap().round())
            .collect()
    };
    assert_eq!(netflows(&server), [-1.0, 2.0, -4.0]);
    let document = &server.json("/openapi.json");
    for (schema, answer) in [("Plan", &first), ("Forecast", &server.json(forecast))] {
        check_schema(document, &document["components"]["schemas"][schema], answer);
    }

    accept(&server, &first);
    accept(&server, &first);
    assert_eq!(netflows(&server), [-1.0, 1.0, -3.0]);
    let second = sandbox.json(&format!("{QUERY} --json --rebalance-tolerance 30 --server {}", server.grpc));
    sandbox.ok(&format!("rebalance accept {} --server {}", second["rebalancing"]["id"], server.grpc));
    accept(&server, &server.json(&plan));
    assert_eq!([pickup(&first), pickup(&second), pickup(&server.json(&plan))], ["1", "1", "0"]);

    for (refusal, cause) in [
        (server.send("POST /rebalancing/accept", JSON, r#"{"id": "x"}"#), "is not the id of a suggestion"),
        (server.send("POST /rebalancing/accept?id=x", "", ""), "Content-Type"),
        (server.get(&format!("{plan}&arriveBy=true")), "rebalanceTolerance: rebalancing cannot go with"),
        (server.get(&format!("{plan}&rebalanceRadius=2001")), "rebalanceRadius: the radius is"),
    ] {
        assert_contains(refusal.expect(400)["error"].as_str().unwrap(), cause);
    }
    let mut process = server.process;
    process.signal(rustix::process::Signal::TERM);
    process.wait().expect(0);
    assert_eq!(netflows(&Server::start(&sandbox, "--rebalance-log")), [-1.0, -1.0, -1.0]);
}

#[test]
fn a_server_without_the_store_gets_the_forecast_from_its_coordinator() {
    let sandbox = with_history();
    sandbox.ok("rebalance train --history history.csv");
    let mut coordinator = sandbox.spawn("coordinator --listen 127.0.0.1:0");
    let server = Server::start(&sandbox, &format!("--coordinator {}", coordinator.url("listening")));
    assert_eq!(pickup(&server.json(&format!("{PLAN}&rebalanceTolerance=30"))), "1");
}

#[test]
fn a_simulated_day_compares_the_strategies() {
    let sandbox = with_history();
    sandbox.ok("rebalance train --history history.csv");
    sandbox.write("riders.csv", "source,target,departure_s\n0,2,28800\n0,2,08:10\n2,0,28800\n");
    let table = sandbox.ok("rebalance simulate --riders riders.csv --tolerance 0,30 --chart day.svg");
    let rows: Vec<Vec<_>> = table.lines().skip(1).map(|row| row.split(',').collect()).collect();
    let journeys: Vec<_> = rows.iter().map(|row| row[..5].join(" ")).collect();
    assert_eq!(journeys[..3], ["motor 0 2 2 530.0", "max-least 0 2 2 630.0", "only-transit 0 2 0 2000.0"]);
    assert_eq!(journeys[4], "motor 30 2 2 630.0");
    let unbalance = |row: usize| rows[row][6].parse::<f64>().unwrap();
    assert!(
        unbalance(4) < unbalance(0) && unbalance(0) < unbalance(2) && rows[2][5] == rows[2][6],
        "{table}"
    );
    assert_contains(&sandbox.read("day.svg"), "only-transit");
}
