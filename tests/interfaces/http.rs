//! The routes, parameters and responses of the OpenAPI document. The tests of `serve` hold the server to it.

use serde_json::{Value, json};

use super::Facts;

const UNITS: [&str; 7] = ["seconds", "minutes", "hours", "percent", "metres", "m/s", "km/h"];
const BODY: &str = "/content/application~1json/schema";

fn document() -> Value {
    serde_json::from_str(include_str!("../../worker/query/src/http/openapi.json")).unwrap()
}

fn entries(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

fn texts(list: &Value) -> impl Iterator<Item = String> {
    list.as_array().into_iter().flatten().filter_map(Value::as_str).map(str::to_owned)
}

fn facts(document: &Value) -> Facts {
    let mut facts = Facts::default();
    for (path, methods) in entries(&document["paths"]) {
        for (method, operation) in entries(methods) {
            add_operation(&mut facts, &format!("{} {path}", method.to_uppercase()), operation, document);
        }
    }
    for (name, schema) in entries(&document["components"]["schemas"]) {
        add_schema(&mut facts, name, schema);
    }
    facts
}

fn add_operation<'a>(facts: &mut Facts, route: &str, operation: &'a Value, document: &'a Value) {
    let resolve =
        |part: &'a Value| part["$ref"].as_str().map_or(part, |path| document.pointer(&path[1..]).unwrap());
    let mut needs = Vec::new();
    for parameter in operation["parameters"].as_array().into_iter().flatten().map(resolve) {
        let name = parameter["name"].as_str().unwrap();
        add_schema(facts, &format!("{route} ?{name}"), &parameter["schema"]);
        facts.add(&format!("{route} ?{name}"), units(parameter));
        needs.extend((parameter["required"] == true).then(|| name.to_owned()));
    }
    if let Some(body) = resolve(&operation["requestBody"]).pointer(BODY) {
        add_schema(facts, &format!("{route} body"), body);
        needs.extend(texts(&resolve(body)["required"]));
    }
    facts.add_needs(route, needs);
    for (status, response) in entries(&operation["responses"]) {
        if let Some(body) = resolve(response).pointer(BODY) {
            add_schema(facts, &format!("{route} {status}"), body);
        }
    }
}

fn add_schema(facts: &mut Facts, subject: &str, schema: &Value) {
    let kind = schema["$ref"].as_str().and_then(|path| path.rsplit('/').next()).or(schema["type"].as_str());
    facts.add(subject, [kind.map_or_else(|| schema["type"].to_string(), str::to_owned)]);
    facts.add(subject, schema["format"].as_str());
    facts.add(subject, schema.get("default").map(|value| format!("default {value}")));
    facts.add(subject, texts(&schema["enum"]).map(|value| format!("may be {value}")));
    facts.add(subject, units(schema));
    if let Some(items) = schema.get("items") {
        add_schema(facts, &format!("{subject}[]"), items);
    }
    for (name, field) in entries(&schema["properties"]) {
        add_schema(facts, &format!("{subject}.{name}"), field);
    }
    for name in texts(&schema["required"]) {
        facts.add(&format!("{subject}.{name}"), ["always present"]);
    }
}

fn units(described: &Value) -> impl Iterator<Item = String> {
    let words = described["description"].as_str().unwrap_or_default().split([' ', '.', ',']);
    words.filter(|word| UNITS.contains(word)).take(1).map(|unit| format!("in {unit}"))
}

#[test]
fn all_that_is_pinned_holds() {
    facts(&document()).assert_keep_pins("http.txt");
}

#[test]
fn a_removal_or_a_new_meaning_is_noticed_and_an_addition_is_not() {
    let lost = |object: &str, key: &str, value: Option<Value>| {
        let mut later = document();
        let object = later.pointer_mut(object).unwrap().as_object_mut().unwrap();
        match value {
            Some(value) => object.insert(key.to_owned(), value),
            None => object.remove(key),
        };
        facts(&document()).lost_in(&facts(&later))
    };
    let (window, leg) = ("/components/parameters/searchWindow", "/components/schemas/Leg/properties");
    assert!(lost("/paths", "/api/v1/geocode", None).contains(&"GET /api/v1/geocode: needs text".to_owned()));
    assert_eq!(lost(leg, "headsign", None), ["Leg.headsign: string"]);
    assert_eq!(lost(leg, "tripId", Some(json!({ "type": "integer" }))), ["Leg.tripId: string"]);
    assert_eq!(
        lost(window, "description", Some(json!("In minutes."))),
        ["GET /api/v6/plan ?searchWindow: in seconds"]
    );
    assert_eq!(lost(window, "required", Some(json!(true))), ["GET /api/v6/plan: needs fromPlace toPlace"]);

    assert!(lost(leg, "fare", Some(json!({ "type": "number" }))).is_empty());
    assert!(lost("/paths", "/api/v1/fares", Some(json!({ "get": {} }))).is_empty());
}
