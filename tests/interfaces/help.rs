//! What every command's `--help` must have.

use clap::{CommandFactory, Parser};

use super::cli::{arguments, commands};
use crate::Cli;

/// The words of a shell's line from `hullway` on, up to any pipe or redirection.
fn call(line: &str) -> Vec<&str> {
    let parts = line.split(['"', '\'']).enumerate();
    let words = parts.flat_map(
        |(index, part)| if index % 2 == 1 { vec![part] } else { part.split_whitespace().collect() },
    );
    words
        .skip_while(|&word| word != "hullway")
        .take_while(|word| !word.starts_with(['>', '|', '&', '#']))
        .collect()
}

#[test]
fn every_command_has_an_example_and_the_parser_takes_them_all() {
    for (words, command) in commands(&Cli::command()) {
        let help = command.get_after_help().map(ToString::to_string).unwrap_or_default().replace("\\\n", " ");
        let calls: Vec<_> = help.lines().map(call).filter(|call| !call.is_empty()).collect();
        assert!(
            calls.iter().any(|call| call.join(" ").starts_with(&words)),
            "`{words} --help` has no example"
        );
        for call in calls {
            if let Err(error) = Cli::try_parse_from(&call) {
                panic!("`{}` is refused: {error}", call.join(" "));
            }
        }
    }
}

#[test]
fn every_flag_is_explained_and_each_of_a_server_has_a_variable_of_its_name() {
    for (words, command) in commands(&Cli::command()) {
        let is_server = ["coordinator", "worker", "serve"].contains(&command.get_name());
        for argument in arguments(command) {
            assert!(argument.get_help().is_some(), "`{words}` does not explain {}", argument.get_id());
            let name = argument.get_long().unwrap_or_default().to_uppercase().replace('-', "_");
            match argument.get_env().and_then(|variable| variable.to_str()) {
                Some(variable) if is_server => assert_eq!(variable, format!("HULLWAY_{name}")),
                Some(variable) => {
                    assert!(variable.starts_with("HULLWAY_") && variable.ends_with(&name), "{variable}")
                }
                None => assert!(!is_server, "`{words}` has no HULLWAY_{name}"),
            }
        }
    }
}
