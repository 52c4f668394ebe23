//! Putting a machine together.

use std::sync::Arc;

use opposable_cpu::Cpu;
use opposable_cpu::memory::CpuBox;
use opposable_cpu::system::Settings;
use opposable_isa::{Core, Profile};

use crate::board::Board;
use crate::engine::Engine;
use crate::environment::Environment;
use crate::environment::semihosting::{self, Semihosting};
use crate::rtt::Rtt;
use crate::svd::{Chip, Registers};
use crate::{Context, EngineKind, NoticeKind, Platform, load};
use opposable_image::{Image, ImageError};

/// What to do about an UNPREDICTABLE instruction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Unpredictable {
    /// Give notice once for each address, and do what cores commonly do.
    #[default]
    Warn,
    /// Take it as undefined.
    Trap,
    Ignore,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Overrides the board's, which overrides the image's.
    pub core: Option<Core>,
    pub engine: EngineKind,
    pub board: Option<Board>,
    /// More memory, as addresses and sizes.
    pub ram: Vec<(u32, u64)>,
    /// The registers of an SVD file.
    pub chip: Option<Chip>,
    /// Values for registers to read as, each written as `--set` takes it.
    pub overrides: Vec<String>,
    /// What the guest gets as `argv`. By default, only the image's name.
    pub arguments: Vec<String>,
    /// The guest's time of day at the start, in seconds since 1970. By default, the start of 2026.
    pub epoch: Option<u32>,
    pub unpredictable: Unpredictable,
    /// Asserts CFGNMFI, whatever the board says.
    pub non_maskable_fiq: bool,
    /// Asserts CFGTE, whatever the board says.
    pub thumb_exceptions: bool,
    /// Keeps a line feed that the guest ignores on its UART from being followed by a carriage return.
    pub exact_input: bool,
}

/// Why a machine cannot be made.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SetupError {
    #[error(transparent)]
    Image(#[from] ImageError),
    /// The options contradict each other, or name what does not exist.
    #[error("{0}")]
    Options(String),
}

/// A processor, the engine that runs it, and all that surrounds it.
pub struct Machine {
    pub cpu: CpuBox<Cpu>,
    pub platform: Platform,
    pub(crate) engine: Engine,
    pub(crate) environment: Box<dyn Environment>,
}

impl Machine {
    /// A machine with no program: only the board's memory, Thumb state, and floating point on.
    pub fn new(options: &Options) -> Result<Machine, SetupError> {
        let core = options.chosen_core().unwrap_or(Core::ANY);
        let mut machine = Machine::assemble(core, options.settings(), options)?;
        machine.map_registers(options);
        machine.cpu.enable_fpu();
        machine.cpu.regs.thumb = true;
        machine.context().review_settings();
        Ok(machine)
    }

    /// A machine that is about to run the first instruction of `image`.
    pub fn load(image: Arc<Image>, options: &Options) -> Result<Machine, SetupError> {
        let core = options.chosen_core().or_else(|| options.chip.as_ref()?.processor.core(image.core));
        let plan = load::Plan::new(&image, core, options.board.as_ref())?;
        let mut settings = options.settings();
        plan.adjust(&mut settings);
        let mut machine = Machine::assemble(plan.core, settings, options)?;
        if options.arguments.is_empty() {
            machine.platform.state.semihosting.set_arguments(std::slice::from_ref(&image.name));
        }
        plan.carry_out(&mut machine.context())?;
        machine.map_registers(options);
        machine.context().map_guessed_ram(&plan.guessed_ram());
        machine.platform.image = Some(image.clone());
        machine.platform.state.rtt = Rtt::of(&image);
        machine.context().install_watches();
        machine.context().start().map_err(|fatal| image.error(fatal.to_string()))?;
        machine.context().review_settings();
        Ok(machine)
    }

    fn assemble(core: Core, mut settings: Settings, options: &Options) -> Result<Machine, SetupError> {
        // A board's own settings were checked for its processor, and another takes the nearest that it can.
        let asked = Settings { non_maskable_fiq: options.non_maskable_fiq, ..Settings::default() };
        asked.check(core).map_err(|error| SetupError::Options(error.to_string()))?;
        if let (Some(chip), None) = (&options.chip, &options.board) {
            chip.processor.configure(core, &mut settings);
        }
        let mut platform = Platform::new(options);
        for flaw in options.chip.iter().flat_map(|chip| &chip.flaws) {
            platform.notify(None, NoticeKind::FlawedSvd(flaw.clone()));
        }
        for argument in options.arguments.iter().filter(|argument| semihosting::quoted(argument).is_none()) {
            platform.notify(None, NoticeKind::ArgumentSplit(argument.clone()));
        }
        let (engine, backing) = match options.engine {
            EngineKind::Interpreter => Engine::interpreter(),
            EngineKind::Translator => Engine::translator().unwrap_or_else(|why| {
                platform.notify(None, NoticeKind::NoTranslator(why));
                Engine::interpreter()
            }),
        };
        let mut machine = Machine {
            cpu: Cpu::new(core, settings, backing),
            platform,
            engine,
            environment: Box::new(Semihosting),
        };
        let listed = options.board.as_ref().map(|board| &board.chip);
        machine.platform.state.registers =
            Registers::new(listed, options.chip.as_ref(), &options.overrides).map_err(SetupError::Options)?;
        if let Some(board) = &options.board {
            board.check_core(core).map_err(SetupError::Options)?;
            board.install(&mut machine.context());
        }
        for &(address, size) in &options.ram {
            load::map_requested(&mut machine.cpu, address, size).map_err(SetupError::Options)?;
        }
        Ok(machine)
    }

    /// Registers with no model get the addresses that memory and devices have left.
    fn map_registers(&mut self, options: &Options) {
        let is_bare_chip =
            options.board.is_none() && (options.chip.is_some() || !options.overrides.is_empty());
        let whole_region = is_bare_chip && self.cpu.core.profile() == Profile::Microcontroller;
        let has_bit_banding = self.cpu.system.settings().bit_banding.unwrap_or(self.cpu.core.bit_banding);
        self.platform.state.registers.map(&mut self.cpu.memory, whole_region, has_bit_banding);
    }

    /// The machine as callbacks see it.
    #[inline]
    pub fn context(&mut self) -> Context<'_> {
        Context { cpu: &mut self.cpu, platform: &mut self.platform }
    }

    /// The engine in use, which is the interpreter if the host did not allow the translator.
    pub fn engine(&self) -> EngineKind {
        self.engine.kind()
    }

    /// Brings `cpu.probes.tallies` up to date.
    pub fn collect_tallies(&mut self) {
        self.engine.collect_tallies(&mut self.cpu);
    }
}

impl Options {
    /// The processor that the user or the board names.
    pub fn chosen_core(&self) -> Option<Core> {
        self.core.or(self.board.as_ref().map(|board| board.core))
    }

    fn settings(&self) -> Settings {
        let mut settings = self.board.as_ref().map(|board| board.settings.clone()).unwrap_or_default();
        settings.non_maskable_fiq |= self.non_maskable_fiq;
        settings.thumb_exceptions |= self.thumb_exceptions;
        settings
    }
}
