//! Holds the README and `docs/` against the parser: commands, flags, variables and tables of defaults.

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;

use clap::{Arg, Command, CommandFactory};

use super::cli::{arguments, commands, default};
use super::in_repository;
use crate::Cli;

fn is_of_tests(variable: &str) -> bool {
    variable == "HULLWAY_PIN" || variable.starts_with("HULLWAY_TEST_")
}

fn read_folder(folder: &str, extension: &str) -> Vec<(PathBuf, String)> {
    let paths = fs::read_dir(in_repository(folder)).unwrap().map(|entry| entry.unwrap().path());
    let paths = paths.filter(|path| path.extension().unwrap_or_default() == extension && path.is_file());
    paths.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

fn pages() -> Vec<(PathBuf, String)> {
    [read_folder("", "md"), read_folder("docs", "md")].concat()
}

/// With the flags that all commands inherit.
fn root() -> Command {
    let mut root = Cli::command();
    root.build();
    root
}

fn all_arguments(command: &Command) -> impl Iterator<Item = &Arg> {
    commands(command).into_iter().flat_map(|(_, command)| arguments(command))
}

/// Each span of code, and each line of a block.
fn snippets(page: &str) -> Vec<String> {
    let page = page.replace("\\\n", " ");
    let parts = page.split("```").enumerate().flat_map(|(index, part)| -> Vec<_> {
        if index % 2 == 1 {
            part.lines().skip(1).collect()
        } else {
            part.split('`').skip(1).step_by(2).collect()
        }
    });
    parts.map(str::to_owned).collect()
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_ascii_alphanumeric() && !"-_".contains(letter))
}

fn flags(text: &str) -> impl Iterator<Item = &str> {
    words(text)
        .filter_map(|word| word.strip_prefix("--"))
        .filter(|flag| flag.starts_with(char::is_alphabetic))
}

/// What a snippet names that is not there. A flag by itself may also be one of those in `scripts`.
fn slips_in_code(snippet: &str, root: &Command, scripts: &str) -> Vec<String> {
    let is_variable = |name: &str| {
        is_of_tests(name) || all_arguments(root).any(|flag| flag.get_env() == Some(name.as_ref()))
    };
    let variables = words(snippet)
        .filter(|word| word.starts_with("HULLWAY_") && !word.ends_with('_') && !is_variable(word));
    let mut slips: Vec<_> = variables.map(str::to_owned).collect();

    let mut call =
        snippet.split_whitespace().skip_while(|word| !word.starts_with('-') && word.contains('=')).peekable();
    let (is_named, mut command) = (call.next_if_eq(&"hullway").is_some(), root);
    while let Some(child) = call.peek().and_then(|word| command.find_subcommand(word)) {
        (command, _) = (child, call.next());
    }
    let next = call.peek().copied().unwrap_or_default();
    if is_named && command.has_subcommands() && next.starts_with(char::is_lowercase) {
        slips.push(next.to_owned());
    }
    let is_alone = command.get_name() == root.get_name();
    if is_named || !is_alone || next.starts_with("--") {
        let is_known = |flag| {
            all_arguments(command).any(|known| known.get_long() == Some(flag))
                || is_alone && flags(scripts).any(|known| known == flag)
        };
        slips.extend(flags(snippet).filter(|&flag| !is_known(flag)).map(|flag| format!("--{flag}")));
    }
    slips
}

/// The flags whose row in a table gives a default that no command has.
fn slips_in_tables(page: &str, root: &Command) -> Vec<String> {
    let (mut slips, mut column) = (Vec::new(), None);
    for line in page.lines() {
        let cells: Vec<_> = line.split('|').map(str::trim).skip(1).collect();
        let Some(stated) = column.and_then(|column| cells.get(column)) else {
            column = cells.iter().position(|&cell| cell == "Default");
            continue;
        };
        let stated: BTreeSet<_> =
            stated.split([' ', '`']).flat_map(|word| [word, word.trim_end_matches([',', '.'])]).collect();
        for flag in flags(cells[0]) {
            let named = all_arguments(root).filter(|known| known.get_long() == Some(flag));
            let defaults: Vec<_> =
                named.filter(|known| known.get_action().takes_values()).map(default).collect();
            let fits =
                |default: &Option<String>| default.as_deref().is_none_or(|value| stated.contains(value));
            slips.extend(
                (!defaults.is_empty() && !defaults.iter().any(fits))
                    .then(|| format!("the default of --{flag}")),
            );
        }
    }
    slips
}

fn slips(page: &str, root: &Command, scripts: &str) -> Vec<String> {
    let in_code = snippets(page).into_iter().flat_map(|snippet| slips_in_code(&snippet, root, scripts));
    in_code.chain(slips_in_tables(page, root)).collect()
}

#[test]
fn the_manual_names_only_what_there_is() {
    let scripts = [read_folder("benches", "py"), read_folder("deploy/slurm", "")].concat();
    let (scripts, root): (String, _) = (scripts.into_iter().map(|(_, text)| text).collect(), root());
    let slips = pages().into_iter().map(|(path, page)| (path, slips(&page, &root, &scripts)));
    assert_eq!(slips.filter(|(_, slips)| !slips.is_empty()).collect::<Vec<_>>(), []);
}

#[test]
fn each_kind_of_slip_would_be_noticed() {
    let page = "`gc --keep 1`, `gc --wait`, `--gone`, `hullway sweep`, `HULLWAY_GONE`, `curl --silent`\n\
                ```sh\nHULLWAY_TOKEN=a hullway serve \\\n  --keep 1\n```\n\
                | Flag | Default |\n|---|---|\n| `--lease S` | 16 |\n| `--keep K` | 3 |\n";
    let expected = ["--wait", "--gone", "sweep", "HULLWAY_GONE", "--keep", "the default of --lease"];
    assert_eq!(slips(page, &root(), ""), expected);
}

#[test]
fn every_command_is_in_the_manual_and_every_link_leads_somewhere() {
    let code: Vec<_> = pages().iter().flat_map(|(_, page)| snippets(page)).collect();
    for (words, _) in commands(&root()) {
        let short = words.trim_start_matches("hullway ");
        assert!(
            code.iter().any(|code| code.contains(&words) || code.starts_with(short)),
            "{words} is missing"
        );
    }
    for (path, page) in pages() {
        let links = page.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.contains("://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let has_heading =
                || anchors(&fs::read_to_string(&target).unwrap()).any(|anchor| anchor == heading);
            assert!(target.exists() && (heading.is_empty() || has_heading()), "{}: {link}", path.display());
        }
    }
}

fn anchors(page: &str) -> impl Iterator<Item = String> {
    page.lines().filter(|line| line.starts_with('#')).map(|line| {
        let title = line.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-");
        title.replace(|letter: char| !letter.is_alphanumeric() && letter != '-', "")
    })
}
