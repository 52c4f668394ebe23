//! Building firmware, and running it on every engine.

use std::fs;
use std::sync::Arc;

use opposable_image::Image;
use opposable_isa::Width;
use opposable_machine::board::Board;
use opposable_machine::outside::Stream;
use opposable_machine::{
    Bus, Context, EngineKind, Limits, Machine, Master, Notice, Observer, Observers, Options, Stop, Unobserved,
};
use opposable_testkit::{ENGINES, Guest};

const PROGRAMS: &str = "crates/machine/tests/programs";
/// More instructions than any of the programs needs.
pub const PLENTY: u64 = 20_000_000;

fn build(guest: Guest, cpu: &str) -> Arc<Image> {
    let flags = format!("-mcpu={cpu} -mthumb -O1 -Wall -Werror -nostdlib -T{PROGRAMS}/firmware.ld");
    let elf = fs::read(guest.include(PROGRAMS).flags(&flags).build()).unwrap();
    Image::parse("firmware.elf", elf, None).unwrap().into()
}

/// A file of `programs/`.
pub fn program(name: &str, cpu: &str) -> Arc<Image> {
    build(Guest::default().source(format!("{PROGRAMS}/{name}")), cpu)
}

/// C for a Cortex-M3, with `clocks.h` included.
pub fn firmware(source: &str) -> Arc<Image> {
    build(
        Guest::default().text("firmware.c", &format!("#include \"clocks.h\"\n#line 1\n{source}")),
        "cortex-m3",
    )
}

pub fn engines() -> impl Iterator<Item = Options> {
    let kind = |name| if name == "jit" { EngineKind::Translator } else { EngineKind::Interpreter };
    ENGINES.iter().map(move |&name| Options { engine: kind(name), ..Options::default() })
}

/// Gives `test` a new machine on each engine, and checks that they all end in the same state. Returns the last.
#[track_caller]
pub fn on_every_engine(board: &Board, image: &Arc<Image>, test: impl Fn(&mut Machine)) -> Machine {
    let mut last: Option<Machine> = None;
    for options in engines() {
        let mut machine =
            Machine::load(image.clone(), &Options { board: Some(board.clone()), ..options }).unwrap();
        test(&mut machine);
        if let Some(last) = &mut last {
            assert_eq!(last.context().snapshot(), machine.context().snapshot());
        }
        last = Some(machine);
    }
    last.unwrap()
}

#[derive(Default)]
struct Notices(Vec<String>);

impl Observer for Notices {
    fn notice(&mut self, _: &mut Context, notice: &Notice) {
        self.0.push(notice.kind.to_string());
    }
}

pub trait Running {
    fn run_noting(&mut self, instructions: u64) -> (Stop, Vec<String>);
    fn bus<T>(&mut self, action: impl FnOnce(&mut Bus) -> Option<T>) -> T;
    fn ticks(&mut self) -> u64;
    fn output(&mut self) -> String;

    /// Runs with no cause for a notice.
    #[track_caller]
    fn run_for(&mut self, instructions: u64) -> Stop {
        let (stop, notices) = self.run_noting(instructions);
        assert!(notices.is_empty(), "{notices:?}");
        stop
    }

    /// Runs to an exit with status 0. Any other status is the line of a `CHECK`.
    #[track_caller]
    fn passes(&mut self) {
        let stop = self.run_for(PLENTY);
        assert!(matches!(stop, Stop::Exited(exit) if exit.status() == 0), "{stop}");
    }

    fn peek(&mut self, address: u32) -> u32 {
        self.bus(|bus| bus.load(address, Width::Word, Master::Host))
    }

    fn poke(&mut self, address: u32, value: u32) {
        self.bus(|bus| bus.store(address, Width::Word, value, Master::Host));
    }
}

impl Running for Machine {
    fn run_noting(&mut self, instructions: u64) -> (Stop, Vec<String>) {
        let (limits, mut notices) =
            (Limits { instructions: Some(instructions), ..Limits::default() }, Notices::default());
        let stop = self.run(&limits, Observers { attached: &mut Unobserved, others: &mut [&mut notices] });
        (stop, notices.0)
    }

    fn bus<T>(&mut self, action: impl FnOnce(&mut Bus) -> Option<T>) -> T {
        action(&mut Bus { cpu: &mut self.cpu, platform: &mut self.platform, attached: &mut Unobserved })
            .unwrap()
    }

    fn ticks(&mut self) -> u64 {
        self.context().ticks()
    }

    fn output(&mut self) -> String {
        String::from_utf8(self.platform.outside.take_output(Stream::Output)).unwrap()
    }
}
