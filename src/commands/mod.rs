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

mod check;
mod export;
mod gc;
mod inspect;
mod matrix;
mod query;
mod rollback;
mod verify;

commands! {
    Check => check,
    Export => export,
    Query => query,
    Matrix => matrix,
    Inspect => inspect,
    Verify => verify,
    Rollback => rollback,
    Gc => gc,
}
