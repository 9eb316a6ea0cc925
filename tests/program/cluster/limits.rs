//! The coordinator's stated limits, from just below and just above.

use futures::{StreamExt, stream};
use hullway_proto::v1::jobs_client::JobsClient;
use hullway_proto::v1::{JobRequest, SubmitRequest};
use hullway_proto::{Connection, Credentials, connect};
use prost::Message;
use tonic::Code;

use super::Cluster;
use crate::support::assert_contains;

fn client(cluster: &Cluster) -> JobsClient<Connection> {
    JobsClient::new(connect(&cluster.front.url(), &Credentials::default()).unwrap())
}

fn request(id: &str, padding: usize) -> SubmitRequest {
    let settings = format!("\"{}\"", "x".repeat(padding));
    SubmitRequest { id: id.to_owned(), name: "city".to_owned(), settings, ..SubmitRequest::default() }
}

#[tokio::test]
async fn the_largest_submission_reaches_a_worker_and_does_it_no_harm() {
    const LIMIT: usize = 4 << 20;
    let cluster = Cluster::start("");
    let mut worker = cluster.worker("");
    let padding = 2 * LIMIT - request("job", LIMIT).encoded_len();
    let refusal = client(&cluster).submit(request("job", padding + 1)).await.unwrap_err();
    assert_eq!(refusal.code(), Code::OutOfRange);
    client(&cluster).submit(request("job", padding)).await.unwrap();
    worker.wait_for_line(&["the input is bad"]);
    assert!(worker.is_running());
}

#[tokio::test]
#[ignore = "waits for two thousand writes to disk"]
async fn a_thousand_jobs_may_be_open_and_no_more() {
    let cluster = Cluster::start("");
    let client = client(&cluster);
    let submit = async |number: u32| client.clone().submit(request(&number.to_string(), 1)).await;
    stream::iter(0..1000).for_each_concurrent(8, async |number| drop(submit(number).await.unwrap())).await;
    assert_contains(submit(1000).await.unwrap_err().message(), "1000 jobs are queued already");
    client.clone().cancel(JobRequest { id: "0".to_owned() }).await.unwrap();
    submit(1000).await.unwrap();
}
