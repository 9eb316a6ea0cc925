use futures::future::join_all;
use hullway_proto::v1::dispatch_client::DispatchClient;
use hullway_proto::v1::pooled_ride::State;
use hullway_proto::{Connection, Credentials, connect, v1};
use rustix::process::Signal;
use tonic::{Code, Status};

use super::{publish_street, with_street};
use crate::support::{Process, Sandbox, assert_contains};

const SERVE: &str = "serve --dispatch --listen 127.0.0.1:0";

struct Server {
    process: Process,
    connection: Connection,
}

/// A corner of the street.
fn place(corner: u32) -> String {
    format!("45.0{corner},9")
}

fn times(ride: &v1::PooledRide) -> (State, i64, i64) {
    (ride.state(), ride.pickup.unwrap().time, ride.dropoff.unwrap().time)
}

fn corners(route: &v1::VehicleRoute) -> Vec<u32> {
    route.stops.iter().map(|stop| stop.vertex).collect()
}

impl Server {
    fn start(sandbox: &Sandbox) -> Self {
        Self::start_with(sandbox, "")
    }

    fn start_with(sandbox: &Sandbox, flags: &str) -> Self {
        let mut process = sandbox.spawn(&format!("{SERVE} {flags}"));
        let connection = connect(&process.url("grpc listening"), &Credentials::default()).unwrap();
        Self { process, connection }
    }

    fn stop(mut self) {
        self.process.signal(Signal::TERM);
        self.process.wait().expect(0);
    }

    fn client(&self) -> DispatchClient<Connection> {
        DispatchClient::new(self.connection.clone())
    }

    async fn add_van(&self, capacity: u32) -> Result<v1::VehicleRoute, Status> {
        let van =
            v1::AddVehicleRequest { vehicle: "van".into(), place: place(0), capacity, start: 0, end: None };
        Ok(self.client().add_vehicle(van).await?.into_inner())
    }

    async fn request(&self, key: &str, from: u32, to: u32) -> Result<v1::PooledRide, Status> {
        let request =
            v1::RideRequest { key: key.into(), from_place: place(from), to_place: place(to), seats: None };
        Ok(self.client().request_ride(request).await?.into_inner())
    }

    async fn ride(&self, key: &str) -> Result<v1::PooledRide, Status> {
        Ok(self.client().get_ride(v1::RideKey { key: key.into() }).await?.into_inner())
    }

    async fn cancel(&self, key: &str) -> Result<v1::PooledRide, Status> {
        Ok(self.client().cancel_ride(v1::RideKey { key: key.into() }).await?.into_inner())
    }

    async fn advance(&self, time: i64) -> i64 {
        self.client().advance_time(v1::DispatchClock { time }).await.unwrap().into_inner().time
    }

    async fn watch(&self) -> tonic::Streaming<v1::VehicleRoute> {
        self.client().watch_routes(v1::WatchRoutesRequest::default()).await.unwrap().into_inner()
    }

    async fn route(&self) -> v1::VehicleRoute {
        self.watch().await.message().await.unwrap().unwrap()
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn rides_are_booked_once_cancelled_and_streamed() {
    let sandbox = with_street(0);
    let server = Server::start(&sandbox);
    let mut changes = server.watch().await;
    let mut next = async || changes.message().await.unwrap().unwrap();
    assert_eq!(server.add_van(4).await.unwrap(), server.add_van(4).await.unwrap());
    assert_eq!(server.add_van(5).await.unwrap_err().code(), Code::AlreadyExists);
    assert_eq!(corners(&next().await), [0]);

    let tries = join_all((0..8).map(|_| server.request("a", 1, 6))).await;
    assert!(tries.iter().all(|ride| times(ride.as_ref().unwrap()) == (State::AwaitingPickup, 160, 660)));
    assert_eq!(server.request("a", 1, 5).await.unwrap_err().code(), Code::AlreadyExists);
    assert_eq!(next().await.stops[1].pickups, ["a"]);

    assert_eq!([server.advance(250).await, server.advance(0).await], [250, 250]);
    assert_eq!(corners(&next().await), [1, 6]);
    assert_eq!(server.request("b", 3, 6).await.unwrap().cost, 590.0);
    assert_eq!(corners(&next().await), [2, 3, 6]);
    assert_eq!(times(&server.ride("a").await.unwrap()), (State::Aboard, 160, 720));
    assert_eq!(server.cancel("a").await.unwrap_err().code(), Code::FailedPrecondition);
    for _ in 0..2 {
        assert_eq!(server.cancel("b").await.unwrap().state(), State::Cancelled);
    }
    assert_eq!(corners(&next().await), [2, 6]);

    server.client().retire_vehicle(v1::RetireVehicleRequest { vehicle: "van".into() }).await.unwrap();
    assert!(!next().await.takes_riders);
    assert_eq!(server.request("c", 3, 6).await.unwrap().state(), State::Walk);
    server.advance(660).await;
    assert_eq!(corners(&next().await), [6]);
    assert_eq!(times(&server.ride("a").await.unwrap()), (State::DroppedOff, 160, 660));
    assert!(server.add_van(4).await.unwrap().takes_riders, "its name is free again");

    assert_eq!(server.ride("d").await.unwrap_err().code(), Code::NotFound);
    for (key, from) in [("", 0), (&*"k".repeat(129), 0), ("d", 9)] {
        assert_eq!(server.request(key, from, 1).await.unwrap_err().code(), Code::InvalidArgument);
    }
    server.stop();
}

#[tokio::test(flavor = "multi_thread")]
async fn accepted_rides_survive_a_kill_and_a_second_writer_is_refused() {
    let sandbox = with_street(0);
    let server = Server::start(&sandbox);
    server.add_van(4).await.unwrap();
    server.request("a", 1, 6).await.unwrap();
    server.advance(250).await;
    assert_contains(&sandbox.fails(1, SERVE), "another process writes to");
    let (ride, route) = (server.request("b", 3, 6).await.unwrap(), server.route().await);
    drop(server);

    let server = Server::start(&sandbox);
    assert_eq!(server.request("b", 3, 6).await.unwrap(), ride);
    assert_eq!(server.route().await, route);
    assert_eq!(times(&server.request("c", 3, 6).await.unwrap()), (State::AwaitingPickup, 420, 720));
}

#[tokio::test(flavor = "multi_thread")]
async fn rides_move_to_a_new_version_of_the_streets() {
    let sandbox = with_street(0);
    let server = Server::start(&sandbox);
    server.add_van(4).await.unwrap();
    server.request("a", 1, 6).await.unwrap();
    server.stop();

    publish_street(&sandbox, 10, 300);
    let server = Server::start(&sandbox);
    assert_eq!(corners(&server.route().await), [10, 11, 16]);
    let ride = server.ride("a").await.unwrap();
    assert_eq!((times(&ride), ride.dropoff.unwrap().promised), ((State::AwaitingPickup, 360, 1860), 1860));

    // The old streets would have had the rider there by now.
    server.advance(700).await;
    server.stop();
    let server = Server::start(&sandbox);
    assert_eq!(times(&server.ride("a").await.unwrap()), (State::Aboard, 360, 1860));
    server.stop();

    sandbox
        .write("street/edges.csv", sandbox.read("street/edges.csv").replace("13,14,500,,300", "13,14,500,,"));
    sandbox.ok("build --tables street");
    assert_contains(&sandbox.fails(1, SERVE), "serve the earlier one with --version");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_snapshot_keeps_recent_rides_and_forgets_old_rides_and_vehicles() {
    let sandbox = with_street(0);
    let server = Server::start(&sandbox);
    for _ in 0..3 {
        server.add_van(4).await.unwrap();
        server.client().retire_vehicle(v1::RetireVehicleRequest { vehicle: "van".into() }).await.unwrap();
    }
    server.add_van(4).await.unwrap();
    server.request("old", 0, 6).await.unwrap();
    server.advance(100_000).await;
    let (ride, route) = (server.request("new", 6, 0).await.unwrap(), server.route().await);
    server.stop();

    // Each start makes a snapshot.
    let server = Server::start(&sandbox);
    assert_eq!((server.ride("new").await.unwrap(), server.route().await), (ride, route));
    assert_eq!(server.ride("old").await.unwrap_err().code(), Code::NotFound);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_server_takes_the_model_s_flags_under_the_service_s_name() {
    let sandbox = with_street(0);
    assert_contains(&sandbox.fails(2, &format!("{SERVE} --stop-time 5")), "unexpected argument");
    let server = Server::start_with(&sandbox, "--dispatch-stop-time 5");
    server.add_van(4).await.unwrap();
    assert_eq!(times(&server.request("a", 1, 6).await.unwrap()), (State::AwaitingPickup, 105, 605));
}
