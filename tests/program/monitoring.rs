//! What the three roles tell a monitoring system.

use serde_json::Value;

use crate::storage::write_tables;
use crate::support::{Process, Sandbox, assert_contains};

const RUNBOOK: &str = include_str!("../../docs/operations.md");

async fn scrape(process: &mut Process) -> String {
    hullway_store::tls_provider();
    let client = reqwest::Client::builder().no_proxy().build().unwrap();
    let reply = client.get(process.url("metrics listening") + "/metrics").send().await;
    reply.unwrap().error_for_status().unwrap().text().await.unwrap()
}

#[tokio::test]
async fn every_role_has_documented_metrics_and_json_logs() {
    let sandbox = Sandbox::new();
    write_tables(&sandbox, "tables", 1);
    let flags = "--metrics 127.0.0.1:0 --log-format json";
    let mut coordinator = sandbox.spawn(&format!("coordinator --listen 127.0.0.1:0 {flags}"));
    let cluster = format!("--coordinator {}", coordinator.url("grpc listening"));
    let mut worker = sandbox.spawn(&format!("worker {cluster} {flags}"));
    let job = sandbox.ok(&format!("submit {cluster} --tables tables --wait"));
    let mut query_worker = sandbox.spawn(&format!("serve {cluster} --listen 127.0.0.1:0 {flags}"));
    sandbox.ok(&format!("query --batch tables/queries.csv --server {}", query_worker.url("grpc listening")));

    let started: Value = serde_json::from_str(&worker.wait_for_line(&["\"started\""])).unwrap();
    assert_eq!(started["span"]["job"], job.trim());
    assert_contains(&coordinator.stderr(), started["span"]["task"].as_str().unwrap());
    for (process, sample) in [
        (&mut coordinator, r#"hullway_grpc_calls_total{method="/hullway.v1.Jobs/Submit",code="Ok"} 1"#),
        (&mut worker, "hullway_connected 1"),
        (&mut query_worker, r#"hullway_artifact_version{name="default"} 1"#),
    ] {
        let metrics = scrape(process).await;
        assert_contains(&metrics, sample);
        for declaration in metrics.lines().filter_map(|line| line.strip_prefix("# TYPE hullway_")) {
            let name = declaration.split(' ').next().unwrap();
            assert!(RUNBOOK.contains(&format!("`{name}")), "docs/operations.md lacks the metric {name}");
        }
        for line in process.stderr().split_inclusive('\n').filter(|line| line.ends_with('\n')) {
            assert!(serde_json::from_str::<Value>(line).unwrap()["timestamp"].is_string());
        }
    }
}
