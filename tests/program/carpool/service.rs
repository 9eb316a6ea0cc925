use futures::future::join_all;
use hullway_proto::v1::carpool_client::CarpoolClient;
use hullway_proto::v1::{self, CarpoolRide};
use hullway_proto::{Connection, Credentials, Token, connect};
use jiff::Timestamp;
use rustix::process::Signal;
use tonic::Code;

use super::{BUILD, place, with_road, write_road};
use crate::support::{Process, Sandbox, assert_contains};

const SERVE: &str =
    "serve --listen 127.0.0.1:0 --poll 0.02 --carpool --carpool-slot 60 --carpool-walk-radius 0";

type Answer<T> = Result<T, Code>;

fn answer<T>(reply: Result<tonic::Response<T>, tonic::Status>) -> Answer<T> {
    reply.map(tonic::Response::into_inner).map_err(|status| status.code())
}

/// The start of a slot tomorrow.
fn tomorrow() -> i64 {
    Timestamp::now().as_second() / 60 * 60 + 86_400
}

fn start(sandbox: &Sandbox) -> (Process, Client) {
    let mut server = sandbox.spawn(SERVE);
    let client = Client::new(&mut server, None);
    (server, client)
}

/// Places are given by their position along the road.
struct Client(CarpoolClient<Connection>);

impl Client {
    fn new(server: &mut Process, token: Option<&str>) -> Self {
        let credentials =
            Credentials { token: token.map(|token| Token::new(token).unwrap()), ..Credentials::default() };
        Self(CarpoolClient::new(connect(&server.url("grpc listening"), &credentials).unwrap()))
    }

    async fn offer(
        &self,
        id: &str,
        (from, to): (u32, u32),
        departure: i64,
        seats: u32,
    ) -> Answer<v1::CarpoolOffer> {
        let request = v1::CarpoolOfferRequest {
            id: id.to_owned(),
            from_place: place(from),
            to_place: place(to),
            departure: departure.to_string(),
            seats: Some(seats),
            ..Default::default()
        };
        answer(self.0.clone().offer(request).await)
    }

    async fn rides(&self, (from, to): (u32, u32), departure: i64) -> Answer<Vec<CarpoolRide>> {
        let (from_place, to_place, departure) = (place(from), place(to), departure.to_string());
        let request =
            v1::CarpoolMatchRequest { from_place, to_place, departure, delay: 1.0, ..Default::default() };
        answer(self.0.clone().r#match(request).await).map(|found| found.rides)
    }

    async fn book(&self, id: &str, rides: &[CarpoolRide]) -> Answer<()> {
        let request =
            v1::CarpoolBookRequest { id: id.to_owned(), rides: rides.to_vec(), ..Default::default() };
        answer(self.0.clone().book(request).await).map(drop)
    }

    async fn cancel(&self, id: &str) -> Answer<()> {
        answer(
            self.0.clone().cancel(v1::CarpoolCancelRequest { id: id.to_owned(), ..Default::default() }).await,
        )
        .map(drop)
    }

    async fn withdraw(&self, id: &str, cancel_bookings: bool) -> Answer<Vec<String>> {
        let request = v1::CarpoolWithdrawRequest { id: id.to_owned(), cancel_bookings, ..Default::default() };
        answer(self.0.clone().withdraw(request).await).map(|done| done.cancelled_bookings)
    }

    async fn riders(&self, offer: &str) -> Answer<Vec<String>> {
        let request = v1::CarpoolGetOfferRequest { id: offer.to_owned(), ..Default::default() };
        let offer = answer(self.0.clone().get_offer(request).await)?;
        Ok(offer.bookings.into_iter().map(|booking| booking.id).collect())
    }

    /// Car `a` hands over to car `b` at place 2.
    async fn offer_chain(&self, time: i64, seats: [u32; 2]) -> Vec<CarpoolRide> {
        self.offer("a", (0, 3), time, seats[0]).await.unwrap();
        self.offer("b", (2, 6), time + 1500, seats[1]).await.unwrap();
        let rides = self.rides((0, 6), time).await.unwrap();
        let times: Vec<_> =
            rides.iter().map(|ride| (&*ride.offer, ride.departure - time, ride.arrival - time)).collect();
        assert_eq!(times, [("a", 0, 1200), ("b", 1500, 3900)]);
        rides
    }
}

async fn eventually(mut holds: impl AsyncFnMut() -> bool) {
    let waiting = async {
        while !holds().await {
            tokio::time::sleep(std::time::Duration::from_millis(50)).await;
        }
    };
    tokio::time::timeout(std::time::Duration::from_secs(300), waiting).await.unwrap();
}

#[tokio::test]
async fn a_rush_sells_each_seat_once_and_a_crash_loses_none() {
    let (sandbox, time) = (with_road(), tomorrow());
    let (mut server, client) = start(&sandbox);
    let rides = client.offer_chain(time, [5, 3]).await;
    let ids: Vec<_> = (10..50).map(|number| number.to_string()).collect();
    let answers = join_all(ids.iter().map(|id| client.book(id, &rides))).await;
    let winners: Vec<_> =
        ids.iter().zip(&answers).filter(|(_, answer)| answer.is_ok()).map(|(id, _)| id.clone()).collect();
    assert_eq!(
        (winners.len(), answers.iter().filter(|&&answer| answer == Err(Code::Aborted)).count()),
        (3, 37)
    );

    assert_contains(&sandbox.fails(1, SERVE), "another process writes to logs/default/carpool");
    sandbox.spawn("serve --listen 127.0.0.1:0").url("grpc listening");
    server.signal(Signal::KILL);
    let (_server, client) = start(&sandbox);

    // Those who were refused the second car hold no seat in the first.
    assert_eq!(
        (client.riders("a").await, client.riders("b").await),
        (Ok(winners.clone()), Ok(winners.clone()))
    );
    assert_eq!(client.rides((0, 6), time).await, Ok(vec![]));
    assert_eq!(client.book(&winners[0], &rides).await, Ok(()));
    assert_eq!(client.book(&winners[0], &rides[..1]).await, Err(Code::AlreadyExists));
    assert_eq!(client.book("next", &rides).await, Err(Code::Aborted));
    client.cancel(&winners[0]).await.unwrap();
    client.book("next", &rides).await.unwrap();

    assert_eq!(client.withdraw("b", false).await, Err(Code::FailedPrecondition));
    assert_eq!(client.withdraw("b", true).await.unwrap().len(), 3);
    assert_eq!((client.riders("a").await, client.cancel("next").await), (Ok(vec![]), Err(Code::NotFound)));
}

#[tokio::test]
async fn promises_outlast_new_versions_of_the_roads() {
    let (sandbox, time) = (with_road(), tomorrow());
    let (mut server, client) = start(&sandbox);
    let rides = client.offer_chain(time, [2, 2]).await;
    client.book("first", &rides).await.unwrap();

    write_road(&sandbox, |index| 6 - index, "600");
    sandbox.ok(BUILD);
    eventually(async || client.rides((0, 6), time).await.unwrap()[0].from_point.unwrap().vertex == 6).await;
    client.book("second", &rides).await.unwrap();
    assert_eq!(client.book("third", &rides).await, Err(Code::Aborted));
    client.cancel("second").await.unwrap();

    // On slower roads the cars are late for their rider, and take no other until they are free of that one.
    write_road(&sandbox, |index| index, "660");
    sandbox.ok(BUILD);
    eventually(async || client.rides((0, 6), time).await == Ok(vec![])).await;
    client.cancel("first").await.unwrap();
    let slower = client.rides((0, 6), time).await.unwrap();
    assert_eq!(client.book("stale", &rides).await, Err(Code::Aborted));
    client.book("last", &slower).await.unwrap();

    sandbox.ok("build --tables road");
    eventually(async || client.rides((0, 6), time).await == Err(Code::FailedPrecondition)).await;
    server.signal(Signal::TERM);
    server.wait().expect(0);
    let (server, client) = start(&sandbox);
    assert_eq!(client.riders("b").await.unwrap(), ["last"]);
    assert!(!server.stderr().contains("was not released"));
}

#[tokio::test]
async fn past_offers_expire_and_bad_requests_are_refused() {
    let (sandbox, time) = (with_road(), tomorrow());
    let mut server = sandbox.spawn(&format!("{SERVE} --token all --query-token public"));
    let (client, public) = (Client::new(&mut server, Some("all")), Client::new(&mut server, Some("public")));
    let rides = client.offer_chain(time, [1, 1]).await;
    assert_eq!(public.rides((0, 6), time).await.as_ref(), Ok(&rides));
    assert_eq!(public.book("x", &rides).await, Err(Code::PermissionDenied));

    assert!(client.offer("a", (0, 3), time, 1).await.is_ok());
    assert_eq!(client.offer("a", (0, 4), time, 1).await, Err(Code::AlreadyExists));
    for (id, departure, seats) in
        [("", time, 1), ("c", 0, 1), ("c", 2 * time, 1), ("c", time, 0), ("c", time, 65_537)]
    {
        assert_eq!(client.offer(id, (0, 2), departure, seats).await, Err(Code::InvalidArgument));
    }
    assert_eq!(client.rides((1, 6), time).await, Err(Code::InvalidArgument));
    let altered = |departure| vec![CarpoolRide { departure, ..rides[0].clone() }];
    for (rides, code) in [
        (vec![], Code::InvalidArgument),
        (vec![CarpoolRide::default()], Code::InvalidArgument),
        (vec![rides[1].clone(), rides[0].clone()], Code::InvalidArgument),
        (altered(time + 1), Code::Aborted),
        (altered(i64::MIN), Code::Aborted),
    ] {
        assert_eq!(client.book("x", &rides).await, Err(code));
    }

    let soon = || Timestamp::now().as_second() + 2;
    eventually(async || client.offer("leaving", (6, 0), soon(), 1).await.is_ok()).await;
    eventually(async || client.offer("brief", (2, 2), soon(), 1).await.is_ok()).await;
    eventually(async || client.riders("brief").await == Err(Code::NotFound)).await;
    assert_eq!(
        (client.rides((4, 0), soon()).await, client.riders("leaving").await),
        (Ok(vec![]), Ok(vec![]))
    );
}
