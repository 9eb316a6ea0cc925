//! Fixed pickup with free drop-off: the zones of a system that is built into the network.

use hullway_network::{Network, Seconds};

use super::{Member, Placer, System};
use crate::files::{Bundle, Resolve};
use crate::{Input, Report, Result, gbfs};

/// Lets the bikes of the system's stations be left wherever its zones allow at the network's start.
pub(crate) fn add_zones(
    network: &mut Network,
    input: &Input,
    resolve: Resolve<'_>,
    report: &mut Report,
) -> Result<()> {
    let mut bundle = Bundle::open(input, gbfs::FILES, resolve)?;
    if !bundle.has(gbfs::ZONES) {
        return Ok(());
    }
    let mut system = System::new(&input.tag);
    for member in [Member::Information, Member::Types, Member::Stations, Member::Zones] {
        let (name, label) = (member.names()[0], bundle.label_of(member.names()[0]));
        if bundle.has(name)
            && let Err(error) = system.read(member, bundle.read(name)?, &label)
        {
            report.warnings.push(format!("{error}; the system's bikes go back to stations only"));
            return Ok(());
        }
    }
    let mut stations =
        Placer::new(network, [Seconds::ZERO; 2]).offer(&[system], network.labels.epoch).stations;
    if stations.zone_times.take().is_some() {
        let label = bundle.label_of(gbfs::ZONES);
        report
            .warnings
            .push(format!("{label}: its bans on riding and speed limits hold only with --gbfs-live"));
    }
    // Stations that the import has left out stay out.
    if stations.real().len() == network.stations.real().len() {
        network.stations = stations;
    }
    Ok(())
}
