//! The stores in `tests/stores`, as releases wrote them, and the HTTP routes that `/openapi.json` leaves out.
//!
//! Nothing here may depend on a digest, a task's key or today's date.

mod making;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{env, fs};

use hullway_proto::task::cluster_version;
use hullway_proto::v1::carpool_client::CarpoolClient;
use hullway_proto::v1::dispatch_client::DispatchClient;
use hullway_proto::v1::pooled_ride::State;
use hullway_proto::v1::rebalancing_client::RebalancingClient;
use hullway_proto::{Connection, Credentials, connect, v1};
use making::{DEPARTURE, corner};
use rustix::process::Signal;
use serde_json::Value;
use tonic::Code;
use tonic::codegen::http;
use tower::ServiceExt;

use crate::support::{Process, Sandbox, assert_contains};

const STORE: &str = "hullway-store";
/// The file in a store that says which release and steps wrote it.
const WRITER: &str = "written-by.txt";
const MORNING: &str = "2030-06-03T07:50";
const SUGGEST: &str =
    "query --from Southend --to Northgate --at 2030-06-03T07:50 --rebalance-tolerance 30 --json";

struct Server {
    process: Process,
    connection: Connection,
}

impl Server {
    fn start(sandbox: &Sandbox) -> Self {
        let mut process = sandbox
            .spawn("serve --listen 127.0.0.1:0 --dispatch --carpool --carpool-slot 60 --rebalance-log");
        Self {
            connection: connect(&process.url("grpc listening"), &Credentials::default()).unwrap(),
            process,
        }
    }

    fn stop(mut self) {
        self.process.signal(Signal::TERM);
        self.process.wait().expect(0);
    }

    fn dispatch(&self) -> DispatchClient<Connection> {
        DispatchClient::new(self.connection.clone())
    }

    fn carpool(&self) -> CarpoolClient<Connection> {
        CarpoolClient::new(self.connection.clone())
    }

    async fn chain(&self, from: u32, to: u32, seats: u32) -> Vec<v1::CarpoolRide> {
        let request = v1::CarpoolMatchRequest {
            from_place: corner(from),
            to_place: corner(to),
            departure: DEPARTURE.to_string(),
            delay: 3.0,
            seats: Some(seats),
            ..Default::default()
        };
        self.carpool().r#match(request).await.unwrap().into_inner().rides
    }
}

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &to.join(entry.file_name()));
        } else {
            fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
        }
    }
}

fn with_copy_of(store: &Path) -> Sandbox {
    let sandbox = Sandbox::new();
    copy_folder(store, &sandbox.path(STORE));
    sandbox
}

fn released_stores() -> Vec<PathBuf> {
    let entries = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stores")).unwrap();
    let stores: Vec<_> = entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_dir()).collect();
    assert!(stores.iter().any(|store| store.ends_with("format-1")));
    stores
}

#[tokio::test(flavor = "multi_thread")]
async fn every_released_store_keeps_its_promises() {
    for store in released_stores() {
        assert_promises(&with_copy_of(&store)).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "it is for tests/stores/make"]
async fn a_new_store_keeps_the_same_promises() {
    let store = making::store().await;
    assert_promises(&with_copy_of(&store.path(STORE))).await;
    if let Some(place) = env::var_os("HULLWAY_TEST_NEW_STORE").map(PathBuf::from) {
        assert!(!place.exists(), "{} exists, and a released store is never made again", place.display());
        copy_folder(&store.path(STORE), &place);
    }
}

async fn assert_promises(sandbox: &Sandbox) {
    sandbox.ok("verify");
    assert_journeys(sandbox, "08:20");
    assert_services(sandbox).await;

    // What the open job needs must outlast this.
    assert_contains(&sandbox.ok("gc --keep 1"), "Keeping what the unfinished job");
    resume_job(sandbox);
    assert_contains(&sandbox.ok("gc --keep 1"), "Deleted version 1");
    sandbox.ok("verify");
    assert_journeys(sandbox, "08:18");
    assert_services(sandbox).await;
}

fn assert_journeys(sandbox: &Sandbox, arrival: &str) {
    let plan = sandbox.json(&format!("query --from Southend --to Northgate --at {MORNING} --json"));
    let fastest = plan["itineraries"].as_array().unwrap().last().unwrap();
    let legs = fastest["legs"].as_array().unwrap().iter().filter(|leg| leg["mode"] != "WALK");
    let describe = |leg: &Value| format!("{} to {}", leg["mode"], leg["to"]["name"]).replace('"', "");
    assert_eq!(
        legs.map(describe).collect::<Vec<_>>(),
        ["BUS to Mill", "RENTAL to Market dock", "TRAM to Northgate"]
    );
    assert_eq!(fastest["endTime"], format!("2030-06-03T{arrival}:00Z"));

    let count = sandbox.json("inspect --json")["counts"]["vertices"].as_u64().unwrap();
    let queries: String =
        (0..count * count).map(|pair| format!("{},{},28200\n", pair / count, pair % count)).collect();
    sandbox.write("queries.csv", format!("source,target,departure_s\n{queries}"));
    let answers = |algorithm| sandbox.ok(&format!("query --batch queries.csv --algorithm {algorithm}"));
    let plain = answers("mr-od");
    assert_contains(&plain, " 2:");
    assert_eq!([answers("ultra"), answers("mr-oe-op")], [&*plain; 2]);
}

fn resume_job(sandbox: &Sandbox) {
    let mut coordinator = sandbox.spawn("coordinator --listen 127.0.0.1:0");
    let url = coordinator.url("grpc listening");
    let _worker = sandbox.spawn(&format!("worker --threads 1 --coordinator {url}"));
    let job = &sandbox.json(&format!("status --wait --json --coordinator {url}"))["jobs"][0];
    assert_eq!(job["version"], 2);

    // Results are reused only as long as their steps' versions stand.
    let steps = |version: &str| version.split_once('+').unwrap().1.to_owned();
    if steps(&sandbox.read(&format!("{STORE}/{WRITER}"))) == steps(&cluster_version()) {
        assert_eq!(job["stages"][0]["reused_tasks"], 1);
    }
}

async fn assert_services(sandbox: &Sandbox) {
    let server = Server::start(sandbox);
    assert_rides(&server).await;
    assert_bookings(&server).await;
    assert_forecast(sandbox, &server).await;
    server.stop();
}

/// Only the server counts the accepted suggestion.
async fn assert_forecast(sandbox: &Sandbox, server: &Server) {
    let moves = &sandbox.json(SUGGEST)["rebalancing"]["moves"];
    let netflow = |own: usize| moves[own]["station"]["netflow"].as_f64().unwrap().round();
    assert_eq!([0, 1].map(netflow), [3.0, -3.0]);
    let request = v1::RebalancingForecastRequest { time: "2030-06-03T08:30".into(), ..Default::default() };
    let forecast = RebalancingClient::new(server.connection.clone()).forecast(request).await.unwrap();
    let stations = forecast.get_ref().stations.iter();
    let netflows = BTreeMap::from_iter(stations.map(|own| (&*own.station_id, own.netflow.round())));
    assert_eq!(netflows, BTreeMap::from([("market", -2.0), ("mill", 2.0)]));
}

async fn assert_rides(server: &Server) {
    let expected = [
        ("early", State::Aboard, 0, 50.02),
        ("undone", State::Cancelled, 0, 50.04),
        ("late", State::AwaitingPickup, 400, 50.04),
    ];
    for (key, state, requested, latitude) in expected {
        let ride = server.dispatch().get_ride(v1::RideKey { key: key.into() }).await.unwrap().into_inner();
        assert_eq!((ride.state(), ride.requested), (state, requested), "{key}");
        if state != State::Cancelled {
            let (pickup, dropoff) = (ride.pickup.unwrap(), ride.dropoff.unwrap());
            assert_eq!((&*ride.vehicle, pickup.lat, dropoff.lat), ("van", latitude, 50.06), "{key}");
            assert!(pickup.time < dropoff.time && dropoff.time <= dropoff.promised, "{ride:?}");
        }
    }
    let mut routes = server.dispatch().watch_routes(v1::WatchRoutesRequest::default()).await.unwrap();
    let route = routes.get_mut().message().await.unwrap().unwrap();
    assert_eq!((route.time, route.stops.last().unwrap().dropoffs.len()), (400, 2));
}

async fn assert_bookings(server: &Server) {
    let offer = async |id: &str| {
        server.carpool().get_offer(v1::CarpoolGetOfferRequest { id: id.into(), ..Default::default() }).await
    };
    for id in ["first", "second"] {
        let offer = offer(id).await.unwrap().into_inner();
        let bookings: Vec<_> = offer.bookings.iter().map(|booking| (&*booking.id, booking.seats)).collect();
        assert_eq!((offer.seats, bookings), (3, vec![("pair", 2)]), "{id}");
    }
    assert_eq!(offer("return").await.unwrap().into_inner().departure, DEPARTURE);
    assert_eq!(offer("withdrawn").await.unwrap_err().code(), Code::NotFound);
    assert_eq!([server.chain(0, 6, 1).await.len(), server.chain(0, 6, 2).await.len()], [2, 0]);
}

#[tokio::test]
async fn the_routes_beside_the_openapi_document_stay() {
    let sandbox = with_copy_of(&released_stores()[0]);
    let query = format!("fromPlace=Southend&toPlace=Northgate&time={MORNING}");
    let mut of_queries =
        Vec::from(["/openapi.json", "/readyz", "/networks/default/"].map(|path| format!("GET {path}")));
    for version in 1..=6 {
        of_queries.push(format!("GET /api/v{version}/plan?{query}"));
        of_queries.push(format!("GET /api/v{version}/one-to-all?one=Mill&maxTravelTime=9&time={MORNING}"));
    }
    of_queries
        .extend([format!("POST /api/v6/plan?{query}"), format!("GET /networks/default/api/v6/plan?{query}")]);

    for (role, own_routes) in [("serve", of_queries), ("coordinator", vec![])] {
        let mut process = sandbox.spawn(&format!("{role} --listen 127.0.0.1:0 --http 127.0.0.1:0"));
        let connection = connect(&process.url("http listening"), &Credentials::default()).unwrap();
        let status = async |route: &str| {
            let (method, path) = route.split_once(' ').unwrap();
            let body = tonic::body::Body::new(if method == "POST" { "{}" } else { "" }.to_owned());
            let request = http::Request::builder().method(method).uri(path).body(body).unwrap();
            connection.clone().oneshot(request).await.unwrap().status()
        };
        for route in own_routes.iter().map(String::as_str).chain(["GET /", "GET /healthz", "GET /metrics"]) {
            assert_eq!(status(route).await, 200, "{role}: {route}");
        }
        assert_eq!(status("GET /api/v6/never").await, 404);
    }
}
