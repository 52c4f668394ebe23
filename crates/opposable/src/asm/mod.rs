//! Assembles snippets and whole files.
//!
//! ```
//! use opposable::asm::Assembler;
//!
//! let assembler = Assembler::new().cpu("cortex-m3")?.base(0x1000);
//! let code = assembler.assemble("loop: subs r0, #1; bne loop; bx lr")?;
//! assert_eq!(code.bytes(), [0x01, 0x38, 0xfd, 0xd1, 0x70, 0x47]);
//! assert_eq!(code.symbol("loop"), Some(0x1000));
//! # Ok::<(), opposable::asm::Error>(())
//! ```

mod assembly;
mod error;
mod program;

use std::path::{Path, PathBuf};

pub use assembly::Assembly;
pub(crate) use assembly::assemble;
pub use error::{Diagnostic, Error};
use opposable_asm::{Dialect, ImplicitIt, Options, Placement, Source};
use opposable_isa::Core;
pub(crate) use program::assemble_if_source;

/// What messages call text that is not from a file.
const SNIPPET_NAME: &str = "<input>";

/// What an [`Assembler`] makes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Output {
    /// The bytes of all sections, one after another from the base address.
    #[default]
    Flat,
    /// The same as an ELF executable, with symbols.
    Executable,
    /// A relocatable ELF object, for a linker.
    Object,
    /// An ELF executable laid out as a linker would, with code apart from data, and with source lines.
    Program,
}

/// The settings for assembling. By default it accepts every instruction, starts in Thumb state, and makes flat
/// bytes at address 0.
#[derive(Clone, Debug, Default)]
pub struct Assembler {
    pub(crate) options: Options,
    output: Output,
    base: u32,
    /// Where a program's code goes, on a chip.
    flash: Option<u32>,
}

impl Assembler {
    /// The default settings.
    pub fn new() -> Assembler {
        Assembler::default()
    }

    pub(crate) fn for_core(core: Core) -> Assembler {
        Assembler { options: Options { target: core.into(), ..Options::default() }, ..Assembler::new() }
    }

    /// Accepts only what the processor with GCC's name `name` has, until the source names another.
    pub fn cpu(mut self, name: &str) -> Result<Assembler, Error> {
        self.options.target.set_cpu(name).map_err(|unknown| Error::Cpu(unknown.to_string()))?;
        Ok(self)
    }

    /// Starts in ARM state if `arm` is true.
    #[must_use]
    pub fn arm(mut self, arm: bool) -> Assembler {
        self.options.arm = arm;
        self
    }

    /// Sets the address of the first byte, for [`Output::Flat`] and [`Output::Executable`].
    #[must_use]
    pub fn base(self, base: u32) -> Assembler {
        Assembler { base, ..self }
    }

    /// Chooses what to make.
    #[must_use]
    pub fn output(self, output: Output) -> Assembler {
        Assembler { output, ..self }
    }

    /// Assembles UNPREDICTABLE instructions, which are otherwise errors.
    #[must_use]
    pub fn allow_unpredictable(mut self, allow: bool) -> Assembler {
        self.options.allow_unpredictable = allow;
        self
    }

    /// Adds the IT instructions that conditional Thumb instructions need, which are otherwise errors.
    #[must_use]
    pub fn implicit_it(mut self, add: bool) -> Assembler {
        self.options.implicit_it = if add { ImplicitIt::Always } else { ImplicitIt::Arm };
        self
    }

    /// Describes the source's lines in DWARF, in the outputs that are ELF files.
    #[must_use]
    pub fn debug_info(mut self, describe: bool) -> Assembler {
        self.options.debug_source = describe;
        self
    }

    /// Gives a symbol a value before the first line.
    #[must_use]
    pub fn define(mut self, name: &str, value: i64) -> Assembler {
        self.options.symbols.push((name.to_owned(), value));
        self
    }

    /// Adds a folder for `.include` and `.incbin` to look in. Without one, a snippet cannot read any file.
    #[must_use]
    pub fn include_dir(mut self, folder: impl Into<PathBuf>) -> Assembler {
        self.options.include_dirs.push(folder.into());
        self.options.read_files = true;
        self
    }

    /// Assembles a snippet in unified syntax, with line breaks or `;` between its statements.
    pub fn assemble(&self, text: &str) -> Result<Assembly, Error> {
        self.run(Source { path: SNIPPET_NAME.into(), bytes: text.into() }, self.options.clone())
    }

    /// Assembles a file as GNU as would.
    pub fn assemble_file(&self, path: impl AsRef<Path>) -> Result<Assembly, Error> {
        let path = path.as_ref();
        self.assemble_source(Source::read(path).map_err(|source| Error::Read { path: path.into(), source })?)
    }

    pub(crate) fn assemble_source(&self, source: Source) -> Result<Assembly, Error> {
        self.run(source, Options { dialect: Dialect::File, read_files: true, ..self.options.clone() })
    }

    fn run(&self, source: Source, mut options: Options) -> Result<Assembly, Error> {
        if options.arm && !options.target.has_arm_state() {
            return Err(Error::Cpu(format!("{} has no ARM state", options.target.name())));
        }
        options.placement = match self.output {
            Output::Flat => Placement::Flat(self.base),
            Output::Executable => Placement::Executable(self.base),
            Output::Object => Placement::Relocatable,
            Output::Program => Placement::Program { flash: self.flash },
        };
        options.debug_source |= self.output == Output::Program;
        crate::thread::sheltered(|| assemble(vec![source], &options))
    }
}
