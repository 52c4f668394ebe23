//! The recorders and the debugger that follow a machine's runs, beside its hooks.

use std::net::SocketAddr;

use opposable_debug::coverage::Tallier;
use opposable_debug::gdb::Server;
use opposable_debug::profile::Profiler;
use opposable_debug::trace::Tracer;
use opposable_debug::{Driver, Ending};
use opposable_image::text::io_cause;
use opposable_machine::{self as inner, Attached, Observer, Observers};
use smallvec::SmallVec;

use super::{Error, Machine};

#[derive(Default)]
pub(super) struct Tools {
    pub tracer: Option<Tracer>,
    pub tallier: Option<Tallier>,
    pub profiler: Option<Profiler>,
    gdb: Option<Server>,
}

impl Tools {
    /// The `last` observers come after the recorders.
    pub fn run(
        &mut self,
        driver: &mut Driver,
        machine: &mut inner::Machine,
        hooks: &mut dyn Attached,
        last: &mut [&mut dyn Observer],
    ) -> Ending {
        let mut others = SmallVec::<[&mut dyn Observer; 5]>::new();
        others.extend(self.tracer.as_mut().map(|tracer| tracer as _));
        others.extend(self.tallier.as_mut().map(|tallier| tallier as _));
        others.extend(self.profiler.as_mut().map(|profiler| profiler as _));
        others.extend(last.iter_mut().map(|other| &mut **other as _));
        let observers = Observers { attached: hooks, others: &mut others };
        match &mut self.gdb {
            Some(server) => server.run(driver, machine, observers),
            None => driver.run(machine, observers),
        }
    }
}

/// Debugging
impl Machine {
    /// Listens for GDB on a port of 127.0.0.1, or on any free one for 0, and returns the address to give its
    /// `target remote`.
    ///
    /// The next run or call waits for GDB, within its limits, and then moves only as GDB says. GDB sees that and the
    /// following runs as one program, and can go backwards within each. Hooks, devices and recorders go on working,
    /// and see every instruction once. A fault stops the program in GDB, with a report on standard error. After GDB
    /// detaches, or the program exits, the machine runs freely.
    pub fn start_gdb(&mut self, port: u16) -> Result<SocketAddr, Error> {
        // An earlier server may have that port.
        self.finish_gdb();
        let server = Server::listen(port).map_err(|error| {
            Error::setup(format!("cannot listen on port {port} of 127.0.0.1: {}", io_cause(&error)))
        })?;
        Ok(self.change_tools().gdb.insert(server).address())
    }

    /// Stops listening. A debugger that is still connected is told that the program has ended.
    pub fn finish_gdb(&mut self) {
        self.change_tools().gdb = None;
    }

    pub(super) fn change_tools(&mut self) -> &mut Tools {
        self.inner().review_wants();
        // A new tool is not asked what it wants until the next run, but must hear of the edits before that.
        self.inner().announce_edit();
        self.phase.tools.get_or_insert_default()
    }
}
