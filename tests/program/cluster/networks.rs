//! Real networks whose answers come from an exhaustive search.

use crate::support::Sandbox;

fn every_answer_is_right(network: &str) {
    let sandbox = Sandbox::with_test_data();
    let folder = format!("test-data/networks/{network}");
    sandbox.ok(&format!("build --tables {folder} --store store --workers 2"));
    let expected = sandbox.read(&format!("{folder}/answers.csv"));
    assert_eq!(expected.lines().count(), 1 + 1_000);
    for algorithm in ["ultra", "mr-od", "mr-od-op", "mr-oe", "mr-oe-op"] {
        let answers =
            sandbox.ok(&format!("query --store store --batch {folder}/queries.csv --algorithm {algorithm}"));
        assert_eq!(answers.lines().count(), expected.lines().count(), "{algorithm}");
        for (answer, expected) in answers.lines().zip(expected.lines()) {
            assert_eq!(answer, expected, "{algorithm}");
        }
    }
}

#[test]
#[ignore = "needs HULLWAY_TEST_DATA"]
fn milan() {
    every_answer_is_right("milan");
}

#[test]
#[ignore = "needs HULLWAY_TEST_DATA"]
fn rhein_neckar() {
    every_answer_is_right("rhein-neckar");
}

#[test]
#[ignore = "needs HULLWAY_TEST_DATA"]
fn manhattan() {
    every_answer_is_right("manhattan");
}
