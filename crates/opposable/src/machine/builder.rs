//! The choices that a machine is made with.

use std::num::NonZeroU32;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use opposable_chips::stm32::{self, Part};
use opposable_image::Image;
use opposable_image::text::{parse_cpu, printable};
use opposable_isa::Core;
use opposable_machine::board::guess::{Guess, guess};
use opposable_machine::board::{Board, ChipChoice};
use opposable_machine::outside::output::FilesInUse;
use opposable_machine::outside::{Captured, Files, Stdio};
use opposable_machine::svd::Chip;
use opposable_machine::{self as inner, EngineKind, Options};

use super::registry::Hooks;
use super::{Error, FloatAbi, Idle, Machine, Snapshot};
use crate::thread::sheltered;

/// What runs the instructions. Both give the same results and the same counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// Translates to the host's own code. It is the default on x86-64 Linux, and exists only there.
    Translator,
    /// Runs anywhere, and reserves no address space.
    Interpreter,
}

impl Engine {
    pub(super) fn of(kind: EngineKind) -> Engine {
        match kind {
            EngineKind::Translator => Engine::Translator,
            EngineKind::Interpreter => Engine::Interpreter,
        }
    }
}

/// What to do about an UNPREDICTABLE instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Unpredictable {
    /// Do what cores commonly do, with one of [`Machine::take_warnings`] for each address. The default.
    Warn,
    /// Take it as undefined.
    Trap,
    /// Do what cores commonly do.
    Ignore,
}

/// An image, and the base that it was read with.
type Opened = (Image, Option<u32>);

/// The name of a chip that is to be found from the image.
const AUTO: &str = "auto";
/// Where a raw binary goes on an STM32.
const FLASH_BASE: u32 = 0x0800_0000;

/// A machine with its image, and why its chip was chosen if the image had to tell.
pub(crate) struct Booted {
    pub machine: Machine,
    pub image: Arc<Image>,
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub guess: Option<Guess>,
}

/// Makes machines. Its settings are those of `opposable run`.
///
/// ```
/// use opposable::machine::{Engine, Machine};
///
/// let machine = Machine::builder().board("mps2-an386").engine(Engine::Interpreter).build()?;
/// assert_eq!(machine.cpu_name(), "cortex-m4");
/// # Ok::<(), opposable::machine::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Builder {
    /// Boxed, so that a chain of calls takes little stack.
    options: Box<Options>,
    cpu: Option<String>,
    board: Option<PathBuf>,
    chip: Option<String>,
    crystal_hz: Option<u32>,
    svd: Option<PathBuf>,
    base: Option<u32>,
    directory: Option<PathBuf>,
    stdio: bool,
    real_sleep: Option<bool>,
    input_wait: Option<Duration>,
    float_abi: Option<FloatAbi>,
}

impl Builder {
    /// With nothing chosen.
    pub fn new() -> Builder {
        Builder::default()
    }

    /// The CPU, by GCC's name. By default the board's, or else the image's, or else one with every instruction.
    pub fn cpu(mut self, name: &str) -> Builder {
        self.cpu = Some(name.into());
        self
    }

    /// A built-in board's name, or the path of a board file.
    pub fn board(mut self, name_or_path: impl AsRef<Path>) -> Builder {
        self.board = Some(name_or_path.as_ref().into());
        self
    }

    /// A part that `opposable chips` lists, in any letter case and with any ordering suffix, or `auto` to find it
    /// from the image. With a board file, it takes the place of the file's `chip`.
    pub fn chip(mut self, part: &str) -> Builder {
        self.chip = Some(part.into());
        self
    }

    /// The frequency of the chip's crystal. By default the board file's, or else 8 MHz.
    pub fn crystal_hz(mut self, hertz: u32) -> Builder {
        self.crystal_hz = Some(hertz);
        self
    }

    /// More memory, with or without a board: `size` bytes of RAM at `address`. It may overlap memory that is there
    /// anyway, but no device. Calls add up.
    pub fn ram(mut self, address: u32, size: u64) -> Builder {
        self.options.ram.push((address, size));
        self
    }

    /// An SVD file that names the chip's registers and gives their reset values.
    pub fn svd(mut self, path: impl AsRef<Path>) -> Builder {
        self.svd = Some(path.as_ref().into());
        self
    }

    /// Makes a register's field read as a value: `PERIPHERAL.REGISTER.FIELD=VALUE`. Settings add up.
    pub fn set(mut self, setting: &str) -> Builder {
        self.options.overrides.push(setting.into());
        self
    }

    /// The address of an image that is a raw binary, or a DFU file without one of its own. With a chip, it is by
    /// default the start of flash.
    pub fn base(mut self, address: u32) -> Builder {
        self.base = Some(address);
        self
    }

    /// The engine to use if the host allows it.
    pub fn engine(mut self, engine: Engine) -> Builder {
        self.options.engine = match engine {
            Engine::Translator => EngineKind::Translator,
            Engine::Interpreter => EngineKind::Interpreter,
        };
        self
    }

    /// What to do about UNPREDICTABLE instructions.
    pub fn unpredictable(mut self, policy: Unpredictable) -> Builder {
        self.options.unpredictable = match policy {
            Unpredictable::Warn => inner::Unpredictable::Warn,
            Unpredictable::Trap => inner::Unpredictable::Trap,
            Unpredictable::Ignore => inner::Unpredictable::Ignore,
        };
        self
    }

    /// The guest's `argv`, its own name included.
    pub fn arguments(mut self, arguments: impl IntoIterator<Item = impl Into<String>>) -> Builder {
        self.options.arguments = arguments.into_iter().map(Into::into).collect();
        self
    }

    /// Lets the guest use the files in and below a directory. By default it can reach none.
    pub fn directory(mut self, path: impl AsRef<Path>) -> Builder {
        self.directory = Some(path.as_ref().into());
        self
    }

    /// Connects the guest's console to the standard streams of this process. By default it is kept in memory,
    /// for [`Machine::feed_input`] and [`Machine::take_output`].
    pub fn stdio(mut self, connect: bool) -> Builder {
        self.stdio = connect;
        self
    }

    /// With [`Builder::stdio`], whether the guest's sleep takes real time. By default it does on a terminal.
    pub fn real_sleep(mut self, real: bool) -> Builder {
        self.real_sleep = Some(real);
        self
    }

    /// With [`Builder::stdio`], how long a UART waits for an idle pipe. By default, three seconds.
    pub fn input_wait(mut self, wait: Duration) -> Builder {
        self.input_wait = Some(wait);
        self
    }

    /// Never sends a UART a carriage return for a line feed that the guest ignores.
    pub fn exact_input(mut self, exact: bool) -> Builder {
        self.options.exact_input = exact;
        self
    }

    /// How calls pass floating-point values. By default as an ELF image says, or else in floating-point
    /// registers if the CPU has them.
    pub fn float_abi(mut self, abi: FloatAbi) -> Builder {
        self.float_abi = Some(abi);
        self
    }

    /// The guest's time of day at the start, in seconds since 1970. By default, the start of 2026.
    pub fn epoch(mut self, seconds: u32) -> Builder {
        self.options.epoch = Some(seconds);
        self
    }

    /// Asserts CFGNMFI, so that software cannot mask FIQ.
    pub fn non_maskable_fiq(mut self, asserted: bool) -> Builder {
        self.options.non_maskable_fiq = asserted;
        self
    }

    /// Asserts CFGTE, so that exceptions are taken in Thumb state.
    pub fn thumb_exceptions(mut self, asserted: bool) -> Builder {
        self.options.thumb_exceptions = asserted;
        self
    }

    /// A machine with no program, and only the board's memory.
    pub fn build(&self) -> Result<Machine, Error> {
        let files = FilesInUse::default();
        sheltered(|| {
            if self.finds_chip() {
                return Err(Error::setup(
                    "the chip `auto` is found from an image, and there is none".to_owned(),
                ));
            }
            let options = self.options(self.named_part()?, &files)?;
            self.finish(inner::Machine::new(&options).map_err(Error::of_setup)?, files)
        })
    }

    /// A machine that is about to run the first instruction of the image at `path`. Initialised variables are
    /// already in place, so that functions can be called before the start-up code has run. A `.s` file
    /// is assembled first.
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Machine, Error> {
        let path = path.as_ref();
        self.load_image(|core, files| {
            files.add_inputs([path]);
            match crate::asm::assemble_if_source(path, core, self.base, self.flash()) {
                Some(assembled) => {
                    let assembly = assembled.map_err(Error::image)?;
                    files.add_inputs(&assembly.dependencies);
                    let image = Image::parse(&path.to_string_lossy(), assembly.into_bytes(), None);
                    Ok((image.map_err(Error::image)?, None))
                }
                None => Ok((Image::open(path, self.raw_base()).map_err(Error::image)?, self.base)),
            }
        })
    }

    /// As [`Builder::load`], for the contents of a file.
    pub fn load_bytes(&self, bytes: impl Into<Vec<u8>>) -> Result<Machine, Error> {
        self.load_image(|_, _| {
            Ok((Image::parse("image", bytes.into(), self.raw_base()).map_err(Error::image)?, self.base))
        })
    }

    /// A machine in the state of `snapshot`. That settles the CPU, the board, the chip's registers, the arguments
    /// and the time of day, so only [`Builder::engine`], [`Builder::unpredictable`], [`Builder::float_abi`],
    /// [`Builder::directory`], and [`Builder::stdio`] with its two settings have any effect.
    pub fn restore(&self, snapshot: &Snapshot) -> Result<Machine, Error> {
        sheltered(|| {
            let restored = inner::Machine::from_snapshot(&snapshot.0, &self.options);
            self.finish(restored.map_err(|error| Error::snapshot("", error))?, snapshot.inputs())
        })
    }

    fn load_image(
        &self,
        open: impl FnOnce(Option<Core>, &FilesInUse) -> Result<Opened, Error>,
    ) -> Result<Machine, Error> {
        let Booted { mut machine, image, .. } = sheltered(|| self.boot(open))?;
        for segment in image.segments.iter().filter(|segment| segment.address != segment.load_address) {
            // A board may lack the memory, which only matters if the program uses it.
            let _ = machine
                .cpu_mut()
                .write_memory(segment.address, &image.bytes(segment.data).map_err(Error::image)?);
        }
        Ok(machine)
    }

    /// As [`Builder::load`], but leaves variables to the start-up code, as a chip does. The image is what `open`
    /// makes for the chosen CPU, from files that it adds to the list.
    pub(crate) fn boot<E: From<Error>>(
        &self,
        open: impl FnOnce(Option<Core>, &FilesInUse) -> Result<Opened, E>,
    ) -> Result<Booted, E> {
        let files = FilesInUse::default();
        let named = (!self.finds_chip()).then(|| self.options(self.named_part()?, &files)).transpose()?;
        let (image, base) = open(self.core()?, &files)?;
        let (options, guess) = match named {
            Some(options) => (options, None),
            None => {
                let guess = guess(&image).map_err(|cause| Error::image(image.error(cause)))?;
                (self.options(Some(guess.part.clone()), &files)?, Some(guess))
            }
        };
        let image = Arc::new(image.for_core(options.chosen_core()).map_err(Error::image)?);
        let mut machine =
            self.finish(inner::Machine::load(image.clone(), &options).map_err(Error::of_setup)?, files)?;
        let mismatch = image.mismatch(machine.cpu().core).map(|warning| match &options.board {
            Some(board) => board.with_advice(&image, warning),
            None => warning,
        });
        machine.hooks().warnings.extend(image.caveats(base, options.core).into_iter().chain(mismatch));
        Ok(Booted { machine, image, guess })
    }

    /// The address of an image that has none of its own.
    pub(crate) fn raw_base(&self) -> Option<u32> {
        self.base.or(self.flash())
    }

    /// Where the chip's flash starts, if there is a chip.
    pub(crate) fn flash(&self) -> Option<u32> {
        self.chip.as_ref().map(|_| FLASH_BASE)
    }

    fn finds_chip(&self) -> bool {
        self.chip.as_ref().is_some_and(|name| name.eq_ignore_ascii_case(AUTO))
    }

    fn named_part(&self) -> Result<Option<Part>, Error> {
        self.chip.as_deref().map(stm32::find).transpose().map_err(Error::setup)
    }

    fn core(&self) -> Result<Option<Core>, Error> {
        let core = |name: &str| parse_cpu(name).map_err(|cause| format!("`{}`: {cause}", printable(name)));
        self.cpu.as_deref().map(core).transpose().map_err(Error::setup)
    }

    fn options(&self, part: Option<Part>, files: &FilesInUse) -> Result<Options, Error> {
        let options = Options {
            core: self.core()?,
            board: self.open_board(part).map_err(Error::setup)?,
            chip: self.svd.as_deref().map(Chip::open).transpose().map_err(Error::setup)?,
            ..*self.options.clone()
        };
        files.add_inputs(options.board.iter().flat_map(|board| &board.files).chain(&self.svd));
        Ok(options)
    }

    fn open_board(&self, part: Option<Part>) -> Result<Option<Board>, String> {
        let crystal = |hertz| NonZeroU32::new(hertz).ok_or("the crystal cannot have 0 Hz");
        let chip = ChipChoice { part, crystal_hz: self.crystal_hz.map(crystal).transpose()? };
        match (&self.board, &chip) {
            (Some(board), _) => Board::open_with(board, &chip).map(Some),
            (None, ChipChoice { part: Some(_), .. }) => Board::of_chip(&chip).map(Some),
            (None, ChipChoice { crystal_hz: Some(_), .. }) => {
                Err("only a chip has a crystal; name the chip too".into())
            }
            (None, _) => Ok(None),
        }
    }

    fn finish(&self, mut inner: inner::Machine, in_use: FilesInUse) -> Result<Machine, Error> {
        let grant = |path: &Path| Files::within(path, in_use.clone()).map_err(Error::of_file(path));
        let files = self.directory.as_deref().map(grant).transpose()?.unwrap_or_default();
        inner.platform.outside = if self.stdio {
            in_use.add_standard_input();
            let mut stdio = Stdio::default();
            stdio.files = files;
            stdio.real_sleep = self.real_sleep;
            stdio.patience = self.input_wait.unwrap_or(stdio.patience);
            Box::new(stdio)
        } else {
            Box::new(Captured::new(files))
        };
        let hooks = Hooks { float_abi: self.float_abi, files: in_use, ..Hooks::default() };
        Ok(Machine { phase: Idle { inner: Box::new(inner), hooks, tools: None } })
    }
}
