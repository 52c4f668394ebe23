//! Saving a machine's state, and going back to it.

use std::path::Path;

use opposable_machine::outside::output::FilesInUse;
use opposable_machine::snapshot;

use super::{Builder, Error, Machine, OutputFile, Phase};
use crate::thread::{sheltered, with_room_to_run};

/// The state of a machine: its registers, memory, map, built-in devices, time and symbols. What belongs to
/// the host is not part of it: hooks, the state of a [`Device`](super::Device), output, and the edge map.
///
/// Snapshots share the pages that they have in common, so they are cheap to take and to clone. Two are equal
/// if no guest could tell them apart. The stored form opens in every later release.
///
/// ```
/// use opposable::machine::{Machine, Permissions, Snapshot};
///
/// let mut machine = Machine::new("cortex-m4")?;
/// machine.map(0x2000_0000, 0x1000, Permissions::ALL)?;
/// machine.write_u32(0x2000_0000, 7)?;
/// let saved = machine.snapshot();
/// machine.write_u32(0x2000_0000, 8)?;
/// machine.restore(&saved)?;
/// assert_eq!(machine.read_u32(0x2000_0000)?, 7);
///
/// let twin = Machine::from_snapshot(&Snapshot::from_bytes(&saved.to_bytes())?)?;
/// assert_eq!(twin.read_u32(0x2000_0000)?, 7);
/// # Ok::<(), opposable::machine::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Snapshot(pub(super) Box<snapshot::Snapshot>, Option<FilesInUse>);

impl PartialEq for Snapshot {
    fn eq(&self, other: &Snapshot) -> bool {
        self.0 == other.0
    }
}

impl Snapshot {
    /// Reads a file that [`Snapshot::save`] wrote.
    pub fn open(path: impl AsRef<Path>) -> Result<Snapshot, Error> {
        let path = path.as_ref();
        let read = sheltered(|| snapshot::Snapshot::open(path).map(|read| read.map(Box::new)));
        read.map_err(Error::of_file(path))?
            .map(|read| Snapshot(read, None))
            .map_err(|error| Error::snapshot(&format!("{}: ", path.display()), error))
    }

    /// Writes it to a file. If that fails, what was at `path` is unharmed. A file that its machine was made from is
    /// refused.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let file = OutputFile::at(path.as_ref(), &self.1.clone().unwrap_or_default())?;
        file.write_with(|out| out.write_all(&self.to_bytes()))
    }

    /// Reads what [`Snapshot::to_bytes`] gave.
    pub fn from_bytes(bytes: &[u8]) -> Result<Snapshot, Error> {
        sheltered(|| snapshot::Snapshot::from_bytes(bytes).map(Box::new))
            .map(|read| Snapshot(read, None))
            .map_err(|error| Error::snapshot("", error))
    }

    /// What [`Snapshot::save`] would write.
    pub fn to_bytes(&self) -> Vec<u8> {
        sheltered(|| self.0.to_bytes())
    }

    /// The name of the machine's CPU.
    pub fn cpu_name(&self) -> &'static str {
        self.0.core().name
    }

    /// How many instructions the machine had completed.
    pub fn instructions(&self) -> u64 {
        self.0.count()
    }

    /// The files that its machine was made from.
    pub(super) fn inputs(&self) -> FilesInUse {
        self.1.as_ref().map(FilesInUse::inputs).unwrap_or_default()
    }
}

/// Snapshots
impl<P: Phase> Machine<P> {
    /// Saves the state. If a callback does so, the state is that before the current instruction.
    pub fn snapshot(&mut self) -> Snapshot {
        Snapshot(with_room_to_run(|| Box::new(self.inner().snapshot())), Some(self.hooks().files.clone()))
    }
}

impl Machine {
    /// A new machine in the state of `snapshot`.
    pub fn from_snapshot(snapshot: &Snapshot) -> Result<Machine, Error> {
        Builder::new().restore(snapshot)
    }

    /// Goes back to a snapshot of any machine with the same CPU. It costs only the pages that have been
    /// written, and keeps hooks and translated code.
    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<(), Error> {
        self.edit();
        with_room_to_run(|| self.phase.inner.restore(&snapshot.0))
            .map_err(|error| Error::snapshot("", error))?;
        self.hooks().forget_last_stop();
        Ok(())
    }
}
