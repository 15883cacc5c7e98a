use super::shared::Shared;

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_args: Args, _shared: &Shared) -> anyhow::Result<()> {
    anyhow::bail!("not built yet")
}
