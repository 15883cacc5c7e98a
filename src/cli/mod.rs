//! The command line: a file for each command.

mod amend;
mod browser;
mod check;
mod clearance;
mod corpus;
mod demo;
mod export;
mod info;
mod layout;
mod learn;
mod lessons;
mod manuals;
mod output;
mod probe;
mod project;
mod reference;
mod replay;
mod review;
mod run;
mod score;
mod send;
mod separate;
mod shared;
mod simulate;
mod simulate_site;
mod train;
mod validate;
mod workspace;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Live detection of buried objects from a ground-penetrating-radar cart.
#[derive(Parser)]
#[command(name = "downtrack", version, after_help = crate::model::words::CAUTION)]
struct Cli {
    #[command(flatten)]
    shared: shared::Shared,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::Args),
    Run(run::Args),
    Review(review::Args),
    Replay(replay::Args),
    Send(send::Args),
    Probe(probe::Args),
    Info(info::Args),
    Export(export::Args),
    Clearance(clearance::Args),
    Simulate(simulate::Args),
    Score(score::Args),
    Learn(learn::Args),
    Separate(separate::Args),
    Train(train::Args),
    Validate(validate::Args),
    Check(check::Args),
    #[command(hide = true)]
    Manuals(manuals::Args),
    #[command(hide = true)]
    Corpus(corpus::Args),
    #[command(hide = true)]
    Project(project::Args),
}

/// A wrong call or config, as opposed to a failure: exit code 2.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Usage(String);

/// Runs the `downtrack` binary.
pub fn main() -> ExitCode {
    let Cli { shared, command } = Cli::parse();
    output::start_logging();
    shared.preset.inspect(|preset| tracing::info!("the preset {}", preset.words()));
    let result = match command {
        Command::Demo(args) => demo::run(args, &shared),
        Command::Run(args) => run::run(args, &shared),
        Command::Review(args) => review::run(args, &shared),
        Command::Replay(args) => replay::run(args, &shared),
        Command::Send(args) => send::run(args, &shared),
        Command::Probe(args) => probe::run(args, &shared),
        Command::Info(args) => info::run(args, &shared),
        Command::Export(args) => export::run(args, &shared),
        Command::Clearance(args) => clearance::run(args, &shared),
        Command::Simulate(args) => simulate::run(args, &shared),
        Command::Score(args) => score::run(args, &shared),
        Command::Learn(args) => learn::run(args, &shared),
        Command::Separate(args) => separate::run(args, &shared),
        Command::Train(args) => train::run(args, &shared),
        Command::Validate(args) => validate::run(args, &shared),
        Command::Check(args) => check::run(args, &shared),
        Command::Project(args) => project::run(args),
        Command::Corpus(args) => corpus::run(args, &shared),
        Command::Manuals(args) => manuals::run(args, &shared),
    };
    let code = match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if error.is::<output::StdoutClosed>() => ExitCode::SUCCESS,
        Err(error) => {
            tracing::error!("{error:#}");
            ExitCode::from(if error.is::<Usage>() { 2 } else { 1 })
        }
    };
    crate::log::flush();
    code
}
