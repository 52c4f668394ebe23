//! Running code: machines, hooks, calls, snapshots, recordings and GDB.
//!
//! ```
//! use opposable::machine::{Limits, Machine, Permissions, Reg, Stop};
//!
//! let mut machine = Machine::new("cortex-m3")?;
//! machine.map(0x1000, 0x1000, Permissions::ALL)?;
//! machine.write(0x1000, &[0x01, 0x20, 0x02, 0x30])?; // movs r0, #1; adds r0, #2
//! machine.set_reg(Reg::Pc, 0x1000);
//! assert_eq!(machine.run(Limits::new().until(0x1004)), Stop::Until);
//! assert_eq!(machine.reg(Reg::R0), 3);
//! # Ok::<(), opposable::machine::Error>(())
//! ```

mod abi;
mod backtrace;
mod builder;
mod call;
#[cfg(feature = "cli")]
mod command;
mod coprocessor;
mod devices;
mod dispatch;
mod error;
mod exception;
mod goal;
mod hooks;
mod io;
mod memory;
mod output_file;
mod recording;
mod registers;
mod registry;
mod run;
mod snapshot;
mod sole;
mod stop;
mod symbols;
mod tools;

use std::fmt;
use std::path::Path;

use opposable_cpu::Cpu;
use opposable_machine::outside::Stream;
use opposable_machine::{self as inner, Platform};

pub use abi::{FloatAbi, Type, Value};
pub use backtrace::{Backtrace, Frame};
#[cfg(feature = "cli")]
pub(crate) use builder::Booted;
pub use builder::{Builder, Engine, Unpredictable};
pub use call::Argument;
pub use coprocessor::{Coprocessor, CoprocessorInstruction};
pub use devices::{Device, Line, Signal};
pub use error::Error;
pub use exception::{Exception, ExceptionKind};
pub use hooks::{Access, AccessKind, Hook};
pub use memory::{Permissions, Region};
pub use output_file::OutputFile;
pub use recording::{Coverage, Profile, TraceFilter};
pub use registers::Reg;
pub use run::Limits;
pub use snapshot::Snapshot;
pub use stop::{Fault, Stop, StuckPoll};
pub use symbols::{Location, Symbol};

use registry::Hooks;
use tools::Tools;

/// A processor with its memory and devices.
///
/// A run depends only on the machine's state, so it repeats exactly, on either [`Engine`]. Machines share
/// nothing, and are `Send`. Callbacks see the machine as a [`Context`], which has every method but those that
/// run, reset or restore it.
pub struct Machine<P: Phase = Idle> {
    phase: P,
}

/// A machine in the middle of a run, as a callback sees it.
pub type Context<'a> = Machine<Running<'a>>;

/// [`Idle`] or [`Running`]. Be generic over it to accept both a [`Machine`] and a [`Context`].
pub trait Phase: parts::Parts {}

/// The [`Phase`] of a machine between runs.
pub struct Idle {
    /// Boxed, so that moving a machine takes little stack.
    inner: Box<inner::Machine>,
    hooks: Hooks,
    /// Most machines have none, and their runs need not look.
    tools: Option<Box<Tools>>,
}

/// The [`Phase`] of a machine during a callback.
pub struct Running<'a> {
    cpu: &'a mut Cpu,
    platform: &'a mut Platform,
    hooks: &'a mut Hooks,
}

impl Phase for Idle {}
impl Phase for Running<'_> {}

mod parts {
    use super::{Cpu, Idle, Platform, Running};

    pub trait Parts {
        fn cpu(&self) -> &Cpu;
        fn platform(&self) -> &Platform;
        fn parts(&mut self) -> Running<'_>;
    }

    impl Parts for Idle {
        #[inline]
        fn cpu(&self) -> &Cpu {
            &self.inner.cpu
        }

        #[inline]
        fn platform(&self) -> &Platform {
            &self.inner.platform
        }

        #[inline]
        fn parts(&mut self) -> Running<'_> {
            Running { cpu: &mut self.inner.cpu, platform: &mut self.inner.platform, hooks: &mut self.hooks }
        }
    }

    impl Parts for Running<'_> {
        #[inline]
        fn cpu(&self) -> &Cpu {
            self.cpu
        }

        #[inline]
        fn platform(&self) -> &Platform {
            self.platform
        }

        #[inline]
        fn parts(&mut self) -> Running<'_> {
            Running { cpu: self.cpu, platform: self.platform, hooks: self.hooks }
        }
    }
}

impl Machine {
    /// A machine with no memory, in Thumb state, with floating point on if the CPU has it. `cpu` is GCC's
    /// name, in any letter case.
    pub fn new(cpu: &str) -> Result<Machine, Error> {
        Builder::new().cpu(cpu).build()
    }

    /// A machine that is about to run the first instruction of an image, as [`Builder::load`] makes it.
    pub fn load(path: impl AsRef<Path>) -> Result<Machine, Error> {
        Builder::new().load(path)
    }

    /// For machines with a board, another engine, arguments and so on.
    pub fn builder() -> Builder {
        Builder::new()
    }

    /// The engine in use, which is the interpreter wherever the translator cannot be had.
    pub fn engine(&self) -> Engine {
        Engine::of(self.phase.inner.engine())
    }

    /// Resets the processor and the devices. Time and hooks stay, and so does memory, but for the variables that
    /// the image loads straight into RAM. A Cortex-M needs a vector table, or else an image with an entry point.
    pub fn reset(&mut self) -> Result<(), Error> {
        self.cpu_mut().probes.announced = None;
        self.hooks().forget_last_stop();
        self.edit().reset().map_err(Error::setup)
    }
}

impl<P: Phase> Machine<P> {
    /// The machine as a [`Context`], for code that serves both inside and outside callbacks.
    #[inline]
    pub fn context(&mut self) -> Context<'_> {
        Machine { phase: self.phase.parts() }
    }

    /// The name of the CPU, or `any` for one that accepts every instruction.
    pub fn cpu_name(&self) -> &'static str {
        self.cpu().core.name
    }

    /// How many instructions have completed, those whose condition failed included.
    #[inline]
    pub fn instructions(&self) -> u64 {
        self.cpu().count
    }

    /// Virtual time: one tick for each instruction, and those that passed in sleep. On a board that gives its
    /// processor another clock, an instruction takes a period of that clock.
    #[inline]
    pub fn ticks(&self) -> u64 {
        self.phase.platform().state.ticks(self.cpu())
    }

    /// How many [`Machine::ticks`] make a second: the board's clock, or 100 MHz without a board.
    pub fn clock_hz(&self) -> u32 {
        self.phase.platform().state.clock_hz()
    }

    /// Adds to what the guest reads from its console, by semihosting or a UART.
    pub fn feed_input(&mut self, bytes: &[u8]) {
        self.edit().feed_input(bytes);
    }

    /// What the guest has written to its console since the last call, by semihosting, a UART, the ITM or RTT.
    /// Past 64 MiB, the older half is dropped.
    pub fn take_output(&mut self) -> Vec<u8> {
        self.inner().platform.outside.take_output(Stream::Output)
    }

    /// As [`Machine::take_output`], for the guest's standard error.
    pub fn take_error_output(&mut self) -> Vec<u8> {
        self.inner().platform.outside.take_output(Stream::Error)
    }

    /// What `opposable run` would have warned of since the last call, such as an UNPREDICTABLE instruction.
    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.hooks().warnings)
    }

    #[inline]
    fn cpu(&self) -> &Cpu {
        self.phase.cpu()
    }

    /// The processor, for a change that the guest may notice.
    #[inline]
    fn cpu_mut(&mut self) -> &mut Cpu {
        self.edit().cpu
    }

    /// The machine, for a change that the guest may notice. Recorders and the debugger are told of it.
    #[inline]
    fn edit(&mut self) -> inner::Context<'_> {
        let mut machine = self.inner();
        machine.note_edit();
        machine
    }

    #[inline]
    fn hooks(&mut self) -> &mut Hooks {
        self.phase.parts().hooks
    }

    #[inline]
    fn inner(&mut self) -> inner::Context<'_> {
        let Running { cpu, platform, .. } = self.phase.parts();
        inner::Context { cpu, platform }
    }
}

impl<P: Phase> fmt::Debug for Machine<P> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Machine")
            .field("cpu", &self.cpu_name())
            .field("pc", &format_args!("{:#x}", self.reg(Reg::Pc)))
            .field("instructions", &self.instructions())
            .finish_non_exhaustive()
    }
}
