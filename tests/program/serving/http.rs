//! The HTTP API against its OpenAPI document, and the server's limits.

use hullway_proto::v1::planner_client::PlannerClient;
use hullway_proto::{Credentials, connect, v1};
use tonic::Code;

use super::*;
use crate::support::{assert_contains, wait_for};

fn resolve<'a>(document: &'a Value, part: &'a Value) -> &'a Value {
    part["$ref"].as_str().map_or(part, |path| document.pointer(&path[1..]).unwrap())
}

/// Also refuses fields that the schema does not list.
pub(super) fn check_schema(document: &Value, schema: &Value, value: &Value) {
    let schema = resolve(document, schema);
    assert!(schema["enum"].as_array().is_none_or(|allowed| allowed.contains(value)), "{value} for {schema}");
    match (schema["type"].as_str().unwrap(), value) {
        ("array", Value::Array(items)) => {
            items.iter().for_each(|item| check_schema(document, &schema["items"], item))
        }
        ("object", Value::Object(fields)) => {
            for name in schema["required"].as_array().into_iter().flatten() {
                assert!(fields.contains_key(name.as_str().unwrap()), "{name} is missing from {value}");
            }
            for (name, field) in fields.iter().filter(|_| schema["properties"].is_object()) {
                check_schema(document, schema["properties"].get(name).expect(name), field);
            }
        }
        ("string", Value::String(_)) | ("boolean", Value::Bool(_)) | ("number", Value::Number(_)) => {}
        ("integer", number) if number.is_i64() => {}
        _ => panic!("{value} does not fit {schema}"),
    }
}

#[test]
fn every_documented_parameter_works_and_every_response_fits_its_schema() {
    let sandbox = with_region();
    let server = Server::start(&sandbox, "");
    let document = &server.json("/openapi.json");
    // The tests of rebalancing have a forecast, and try its share.
    let is_usual = |name: &str| !name.contains("rebalanc");
    for (path, methods) in document["paths"].as_object().unwrap().iter().filter(|own| is_usual(own.0)) {
        let mut query = url::form_urlencoded::Serializer::new(String::new());
        let parameters = items(&methods["get"]["parameters"]).iter().map(|own| resolve(document, own));
        for parameter in parameters.filter(|own| is_usual(own["name"].as_str().unwrap())) {
            let example = &parameter["example"];
            for value in example.as_array().map_or(std::slice::from_ref(example), Vec::as_slice) {
                query.append_pair(parameter["name"].as_str().unwrap(), value.to_string().trim_matches('"'));
            }
        }
        let answer = server.json(&format!("{path}?{}", query.finish()));
        check_schema(
            document,
            &methods["get"]["responses"]["200"]["content"]["application/json"]["schema"],
            &answer,
        );
        let usual = if path.contains("many") { "transfers" } else { "Alderport" };
        assert_contains(&answer.to_string(), if path == "/live" { "feeds" } else { usual });
    }

    let plan = format!("plan?fromPlace=Wrenfield&toPlace=Fernbrook&time={MORNING}Z");
    let first = server.json(&format!("/api/v6/{plan}"));
    let later =
        server.json(&format!("/api/v6/{plan}&pageCursor={}", first["nextPageCursor"].as_str().unwrap()));
    let departures = [&first, &later].map(|page| column(&page["itineraries"], "startTime"));
    assert!(
        departures.iter().all(|page| page.len() >= 5) && departures.concat().is_sorted(),
        "{departures:?}"
    );
    assert_eq!([&first, &later].map(|page| items(&page["direct"]).len()), [1, 0]);
    assert_eq!(
        server.json(&format!("/api/v1/{plan}"))["direct"][0]["legs"][0]["legGeometry"]["precision"],
        7
    );
    let on_foot =
        server.json(&format!("/api/v6/{plan}&directModes=WALK&preTransitModes=WALK&postTransitModes=WALK"));
    assert!(!on_foot.to_string().contains("RENTAL"));

    assert_eq!(items(&server.json("/api/v1/rentals")["stations"]).len(), 0);
    let near_saltmere = server.json("/api/v1/rentals?min=46.04,-20&max=46,-19.95");
    assert_eq!(column(&near_saltmere["providers"], "id"), ["Westwheel"]);
}

#[test]
fn many_places_come_by_get_or_post_and_faults_name_their_parameter() {
    let sandbox = with_street();
    let server = Server::start(&sandbox, "");
    let path = "/api/experimental/one-to-many-intermodal";
    let by_get = server
        .json(&format!("{path}?one=-10;-50&many=-10.02;-50,40;40&many=vertex:1&time=1970-01-01T00:15:00Z"));
    assert_eq!(column(&by_get["street_durations"], "duration"), ["2000", "null", "1000"]);
    assert_eq!(by_get["transit_durations"].to_string(), r#"[[{"duration":200,"transfers":0}],[],[]]"#);
    let body = r#"{"one": "-10,-50", "many": ["-10.02,-50", "40,40", "vertex:1"], "time": "1970-01-01T00:15:00Z", "arriveBy": false}"#;
    assert_eq!(server.send(&format!("POST {path}"), "", body).expect(200), by_get);
    server.send(&format!("POST {path}"), "", &"[".repeat(100_000)).expect(400);

    for fault in [
        "time=noon",
        "searchWindow=86401",
        "pageCursor=x",
        "transitModes=CAR",
        "pedestrianSpeed=0",
        "directRentalProviders=x",
        "algorithm=x",
        "via=2",
    ] {
        let error = &server.get(&format!("/api/v6/plan?fromPlace=0&toPlace=2&{fault}")).expect(400)["error"];
        assert!(error.as_str().unwrap().starts_with(fault.split('=').next().unwrap()), "{error}");
    }
    assert_eq!(["default", "Ärger"].map(|name| server.get(&format!("/networks/{name}")).status), [308, 404]);
    assert_contains(&server.get("/api/v6/plan?fromPlace=0").expect(400).to_string(), "toPlace: ");
    assert_contains(
        &server.get(&format!("{path}?one=0&many={}", "2,".repeat(10_001))).expect(400).to_string(),
        "many: ",
    );
    server.get("/api/v7/plan?fromPlace=0&toPlace=2").expect(404);
    server.get("/api/v6/plan?fromPlace=0&toPlace=2&timeout=0.000000001").expect(504);

    assert_contains(
        &server.get("/metrics").body,
        r#"hullway_http_requests_total{route="/api/{version}/plan",status="400"} 9"#,
    );
}

#[test]
fn the_map_gets_its_page_tiles_and_areas() {
    let sandbox = with_region();
    let server = Server::start(&sandbox, "");
    assert_contains(&server.get("/").head, "content-security-policy: default-src 'none'");
    assert_contains(&server.get("/networks/default").head, "location: ./default/");

    let alderport = server.json("/map/tiles/12/1821/1456");
    assert!(["roads", "paths", "lines", "stations"].iter().all(|layer| !items(&alderport[layer]).is_empty()));
    assert!(column(&alderport["stops"], "name").contains(&"Alderport West".to_owned()));
    assert!(items(&server.json("/map/tiles/12/0/0")["roads"]).is_empty());
    server.get("/map/tiles/3/8/0").expect(400);

    let reach = server.json(&format!("/map/reach?one=Wrenfield&time={MORNING}&maxTravelTime=60"));
    let hull = server.json("/map/hull?operator=Westwheel");
    assert!(
        [reach, hull]
            .iter()
            .flat_map(|area| items(&area["bands"]))
            .all(|band| band["length"].as_u64() > Some(5))
    );
}

#[test]
fn only_the_listed_origins_may_call() {
    let sandbox = with_street();
    let allows = |server: &Server, origin: &str| {
        let headers = format!("origin: {origin}\r\naccess-control-request-method: GET\r\n");
        ["OPTIONS", "GET"].map(|method| {
            server
                .send(&format!("{method} /api/v1/rentals"), &headers, "")
                .head
                .contains("access-control-allow-origin")
        })
    };
    assert_eq!(allows(&Server::start(&sandbox, ""), "https://example.org"), [false; 2]);
    let server = Server::start(&sandbox, "--cors-origin https://example.org/ --token secret");
    assert_eq!(
        [allows(&server, "https://example.org"), allows(&server, "https://example.com")],
        [[true; 2], [false; 2]]
    );
}

#[tokio::test]
async fn a_full_server_refuses_at_once_and_recovers() {
    let sandbox = with_street();
    let server = Server::start(&sandbox, "--threads 1 --queue 0 --timeout 300");
    let client = || PlannerClient::new(connect(&server.grpc, &Credentials::default()).unwrap());
    let matrix = |rows| v1::MatrixRequest {
        from_places: vec!["0".into(); rows],
        to_places: vec!["2".into(); 1000],
        time: "0".into(),
        ..Default::default()
    };
    assert_eq!(client().matrix(matrix(1001)).await.unwrap_err().code(), Code::InvalidArgument);

    // Nobody reads this stream, so it keeps the only place.
    let unread = client().matrix(matrix(1000)).await.unwrap();
    assert_eq!(client().plan(v1::PlanRequest::default()).await.unwrap_err().code(), Code::ResourceExhausted);
    let refused = server.get("/api/v6/plan?fromPlace=0&toPlace=2");
    assert_eq!((refused.status, refused.head.contains("retry-after: 1")), (503, true));
    assert_eq!(server.get("/readyz").status, 200);

    drop(unread);
    let recovery =
        move || wait_for("a free place", || (server.get("/api/v1/rentals").status == 200).then_some(()));
    tokio::task::spawn_blocking(recovery).await.unwrap();
}
