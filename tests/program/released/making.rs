//! Makes a store with something of everything in it, from an invented town.
//!
//! ```text
//! Southend ── bus ──► Mill ── bike ──► Market ── tram ──► Northgate
//! corner 0            2                4                  6
//! ```

use std::fs;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use hullway_proto::task::cluster_version;
use hullway_proto::v1;
use hullway_store::{Location, Log, LogOptions, Name, OpenOptions, Store};
use serde_json::{Value, json};

use super::{STORE, SUGGEST, Server, WRITER};
use crate::cluster::{LATE_TASK, Proxy};
use crate::support::{Sandbox, wait_for};

/// Of the carpool offers: in the year 2100, as they are forgotten once they are over.
pub const DEPARTURE: i64 = 4_102_473_600;

const INPUTS: &str =
    "--gtfs feed --osm town.osm --stations docks.csv --meeting-points points.csv --date 2030-06-03";

/// One of the seven along the town's road, which are 1,112 m apart.
pub fn corner(number: u32) -> String {
    format!("50.0{number},8")
}

pub async fn store() -> Sandbox {
    let sandbox = Sandbox::new();
    write_town(&sandbox, "08:20");
    sandbox.ok(&format!("build {INPUTS}"));
    keep_rides_and_bookings(&sandbox).await;
    keep_forecast_and_suggestion(&sandbox).await;
    write_town(&sandbox, "08:18");
    leave_job_half_done(&sandbox);
    sandbox.write(&format!("{STORE}/{WRITER}"), cluster_version());
    sandbox
}

fn write_town(sandbox: &Sandbox, tram_arrival: &str) {
    let nodes = (0..7).map(|at| format!("<node id='{}' lat='50.0{at}' lon='8'/>\n", at + 1));
    let ways = (1..7).map(|id| {
        format!(
            "<way id='{id}'><nd ref='{id}'/><nd ref='{}'/><tag k='highway' v='residential'/></way>\n",
            id + 1
        )
    });
    let [south, mill, market, north] = [0, 2, 4, 6].map(corner);
    let calls = format!("bus,S,1,08:00\nbus,M,2,08:05\ntram,K,1,08:15\ntram,N,2,{tram_arrival}\n");
    for (name, text) in [
        ("town.osm", &*format!("<osm version='0.6'>\n{}</osm>\n", nodes.chain(ways).collect::<String>())),
        (
            "docks.csv",
            &format!("station_id,name,lat,lon\nmill,Mill dock,{mill}\nmarket,Market dock,{market}\n"),
        ),
        ("points.csv", &format!("lat,lon\n{south}\n{mill}\n{market}\n{north}\n")),
        ("feed/agency.txt", "agency_name,agency_timezone\nTown Transit,Etc/UTC\n"),
        ("feed/calendar_dates.txt", "service_id,date,exception_type\nday,20300603,1\n"),
        ("feed/routes.txt", "route_id,route_short_name,route_type\nB,1,3\nT,2,0\n"),
        ("feed/trips.txt", "trip_id,route_id,service_id\nbus,B,day\ntram,T,day\n"),
        ("feed/stop_times.txt", &format!("trip_id,stop_id,stop_sequence,departure_time\n{calls}")),
        (
            "feed/stops.txt",
            &format!(
                "stop_id,stop_name,stop_lat,stop_lon\nS,Southend,{south}\nM,Mill,{mill}\nK,Market,{market}\nN,Northgate,{north}\n"
            ),
        ),
    ] {
        sandbox.write(name, text);
    }
}

/// Adds entries that change only the ledger's clock, which never goes back, to the eve of the offers.
async fn pad_carpool_log(sandbox: &Sandbox, entries: usize) {
    let entry = json!({ "at": DEPARTURE - 86_400, "change": { "cancel": { "id": "nothing" } } });
    append(sandbox, "carpool", &entry, entries).await;
}

async fn append(sandbox: &Sandbox, service: &'static str, entry: &Value, times: usize) {
    let store = Store::open(&Location::Folder(sandbox.path(STORE)), OpenOptions::default()).unwrap();
    let (log, _) =
        Log::<Value, Value>::claim(&store, &Name::default(), service, LogOptions::default()).await.unwrap();
    for _ in 0..times {
        log.append(entry).await.unwrap();
    }
    log.release().await.unwrap();
}

/// Each log gets a snapshot of the first server's work, and after it the second's entries.
async fn keep_rides_and_bookings(sandbox: &Sandbox) {
    pad_carpool_log(sandbox, 1).await;
    let server = Server::start(sandbox);
    let van =
        v1::AddVehicleRequest { vehicle: "van".into(), place: corner(0), capacity: 4, ..Default::default() };
    server.dispatch().add_vehicle(van).await.unwrap();
    request_ride(&server, "early", 2).await;
    request_ride(&server, "undone", 4).await;
    offer(&server, "first", [0, 2], DEPARTURE).await;
    offer(&server, "second", [2, 6], DEPARTURE + 600).await;
    book(&server, "pair", 2).await;
    server.stop();

    pad_carpool_log(sandbox, LogOptions::default().entries_per_snapshot).await;
    let server = Server::start(sandbox);
    server.dispatch().cancel_ride(v1::RideKey { key: "undone".into() }).await.unwrap();
    server.dispatch().advance_time(v1::DispatchClock { time: 400 }).await.unwrap();
    request_ride(&server, "late", 4).await;
    offer(&server, "withdrawn", [6, 0], DEPARTURE).await;
    offer(&server, "return", [6, 0], DEPARTURE).await;
    let withdrawal = v1::CarpoolWithdrawRequest { id: "withdrawn".into(), ..Default::default() };
    server.carpool().withdraw(withdrawal).await.unwrap();
    book(&server, "single", 1).await;
    server
        .carpool()
        .cancel(v1::CarpoolCancelRequest { id: "single".into(), ..Default::default() })
        .await
        .unwrap();
    let records = || fs::read_dir(sandbox.path(STORE).join("logs/default/carpool")).unwrap().count();
    wait_for("the padding to go", || (records() <= 6).then_some(()));
    server.stop();
}

/// From 8 to 9 on working days, Mill dock gains three bikes and Market dock loses them.
async fn keep_forecast_and_suggestion(sandbox: &Sandbox) {
    let readings = |day| {
        [("08", "mill", 5), ("08", "market", 5), ("09", "mill", 8), ("09", "market", 2)]
            .map(|(hour, station, bikes)| format!("2030-05-{day} {hour}:00,{station},{bikes}\n"))
    };
    sandbox.write(
        "history.csv",
        format!("timestamp,station_id,bikes\n{}", (27..32).flat_map(readings).collect::<String>()),
    );
    sandbox.ok("rebalance train --history history.csv");
    let id = sandbox.json(SUGGEST)["rebalancing"]["id"].as_str().unwrap().to_owned();
    // Dated to the year 2100, as an acceptance counts only until it is an hour old.
    let (rider, hour, moves): (Value, Value, Value) =
        serde_json::from_slice(&BASE64_URL_SAFE_NO_PAD.decode(id).unwrap()).unwrap();
    let entry = json!({ "at": DEPARTURE, "suggestion": { "rider": rider, "hour": hour, "moves": moves } });
    append(sandbox, "rebalancing", &entry, 1).await;
}

async fn offer(server: &Server, id: &str, [from, to]: [u32; 2], departure: i64) {
    let offer = v1::CarpoolOfferRequest {
        id: id.into(),
        from_place: corner(from),
        to_place: corner(to),
        departure: departure.to_string(),
        seats: Some(3),
        ..Default::default()
    };
    server.carpool().offer(offer).await.unwrap();
}

async fn book(server: &Server, id: &str, seats: u32) {
    let rides = server.chain(0, 6, seats).await;
    let booking = v1::CarpoolBookRequest { id: id.into(), rides, seats: Some(seats), ..Default::default() };
    server.carpool().book(booking).await.unwrap();
}

async fn request_ride(server: &Server, key: &str, from: u32) {
    let request =
        v1::RideRequest { key: key.into(), from_place: corner(from), to_place: corner(6), seats: None };
    server.dispatch().request_ride(request).await.unwrap();
}

/// Kills the coordinator and its worker in the middle of the shortcuts.
fn leave_job_half_done(sandbox: &Sandbox) {
    let mut coordinator = sandbox.spawn("coordinator --listen 127.0.0.1:0");
    let url = coordinator.url("grpc listening");
    sandbox.ok(&format!("submit {INPUTS} --coordinator {url}"));
    let proxy = Proxy::to(&url);
    proxy.stall_others_after(LATE_TASK);
    let mut worker = sandbox.spawn(&format!("worker --threads 1 --coordinator {}", proxy.url()));
    worker.wait_for_line(&["started", LATE_TASK]);
    coordinator.kill();
}
