//! One module for each command, with its `Args` and its `run`. The comment on `Args` is its help.

macro_rules! commands {
    ($($variant:ident => $module:ident,)+) => {
        #[derive(clap::Subcommand)]
        pub enum Command {
            $($variant(Box<$module::Args>),)+
        }

        impl Command {
            pub async fn run(self) -> anyhow::Result<()> {
                match self {
                    $(Self::$variant(args) => $module::run(*args).await,)+
                }
            }
        }
    };
}

mod build;
mod cancel;
mod carpool;
mod check;
mod completions;
mod coordinator;
mod demo;
mod dispatch;
mod estimate;
mod export;
mod gc;
mod inspect;
mod list;
mod man;
mod matrix;
mod query;
mod rebalance;
mod rollback;
mod serve;
mod simulation;
mod status;
mod submit;
mod verify;
mod worker;

commands! {
    Demo => demo,
    Build => build,
    Estimate => estimate,
    Coordinator => coordinator,
    Worker => worker,
    Submit => submit,
    Status => status,
    List => list,
    Cancel => cancel,
    Check => check,
    Export => export,
    Serve => serve,
    Query => query,
    Matrix => matrix,
    Rebalance => rebalance,
    Dispatch => dispatch,
    Carpool => carpool,
    Inspect => inspect,
    Verify => verify,
    Rollback => rollback,
    Gc => gc,
    Completions => completions,
    Man => man,
}
