//! Commands, flags, their units, defaults and variables.

use clap::{Arg, ArgAction, Command, CommandFactory};

use super::Facts;
use crate::Cli;

/// `root` and all commands below it, each with the words that call it.
pub fn commands(root: &Command) -> Vec<(String, &Command)> {
    let children = root.get_subcommands().filter(|child| !child.is_hide_set() && child.get_name() != "help");
    let below =
        children.flat_map(commands).map(|(words, child)| (format!("{} {words}", root.get_name()), child));
    [(root.get_name().to_owned(), root)].into_iter().chain(below).collect()
}

pub fn arguments(command: &Command) -> impl Iterator<Item = &Arg> {
    command.get_arguments().filter(|argument| !argument.is_hide_set())
}

/// The parser's own, or else one that the help gives as a plain value.
pub fn default(argument: &Arg) -> Option<String> {
    let own: Vec<_> = argument.get_default_values().iter().map(|value| value.to_string_lossy()).collect();
    let help = argument.get_help()?.to_string();
    let stated = help.split_once("[default: ").and_then(|(_, rest)| rest.split_once(']'));
    let values = [own.join(","), stated.unwrap_or_default().0.to_owned()];
    values.into_iter().find(|value| !value.is_empty() && !value.contains(' '))
}

fn facts(root: &Command) -> Facts {
    let mut facts = Facts::default();
    for (words, command) in commands(root) {
        let (mut needs, mut positions) = (Vec::new(), 1..);
        for argument in arguments(command) {
            let name = match argument.get_long() {
                Some(long) => format!("--{long}"),
                None => format!("argument {}", positions.next().unwrap()),
            };
            facts.add(&format!("{words} {name}"), describe(argument));
            needs.extend(argument.is_required_set().then_some(name));
        }
        facts.add_needs(&words, needs);
    }
    facts
}

fn describe(argument: &Arg) -> Vec<String> {
    let mut facts = Vec::new();
    facts.extend(argument.get_env().map(|variable| format!("variable {}", variable.display())));
    facts.extend(argument.get_short().map(|short| format!("also -{short}")));
    facts.extend(argument.get_visible_aliases().into_iter().flatten().map(|alias| format!("also --{alias}")));
    facts.extend(argument.is_global_set().then(|| "of every command".to_owned()));
    if !argument.get_action().takes_values() {
        return [facts, vec!["takes no value".to_owned()]].concat();
    }
    // A value's name is its unit, such as S or MINUTES.
    facts.push(format!("takes {}", argument.get_value_names().unwrap_or_default().join(" ")));
    facts.extend(default(argument).map(|value| format!("default {value}")));
    facts.extend(argument.get_possible_values().iter().map(|value| format!("may be {}", value.get_name())));
    facts.extend(argument.get_value_delimiter().map(|delimiter| format!("split at '{delimiter}'")));
    facts.extend(matches!(argument.get_action(), ArgAction::Append).then(|| "may be repeated".to_owned()));
    facts.extend(
        argument.get_num_args().filter(|count| count.max_values() > 1).map(|_| "or several".to_owned()),
    );
    facts
}

#[test]
fn all_that_is_pinned_holds() {
    facts(&Cli::command()).assert_keep_pins("cli.txt");
}

#[test]
fn a_removal_or_a_new_meaning_is_noticed_and_an_addition_is_not() {
    let lost = |change: &dyn Fn(Command) -> Command| {
        facts(&Cli::command()).lost_in(&facts(&Cli::command().mut_subcommand("gc", change)))
    };
    let lost_of_keep = |change: fn(Arg) -> Arg| lost(&|gc| gc.mut_arg("keep", change));
    assert!(lost(&|gc| gc.name("sweep")).contains(&"hullway gc: needs nothing".to_owned()));
    assert_eq!(lost_of_keep(|keep| keep.long("retain")).len(), 3);
    assert_eq!(lost_of_keep(|keep| keep.value_name("DAYS")), ["hullway gc --keep: takes K"]);
    assert_eq!(lost_of_keep(|keep| keep.default_value("1")), ["hullway gc --keep: default 3"]);
    assert_eq!(lost_of_keep(|keep| keep.env("KEEP")), ["hullway gc --keep: variable HULLWAY_KEEP"]);
    assert_eq!(lost(&|gc| gc.arg(Arg::new("new").long("new").required(true))), ["hullway gc: needs nothing"]);

    assert!(lost(&|gc| gc.arg(Arg::new("new").long("new")).subcommand(Command::new("more"))).is_empty());
    assert!(lost_of_keep(|keep| keep.short('k').help("Other words")).is_empty());
}
