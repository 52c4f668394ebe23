//! The inputs of the commands that read code: `disasm`, `explain` and `check`.

use std::path::Path;

use clap::Args;
use opposable_analysis::listing::Assumptions;
use opposable_image::text::{parse_address, parse_cpu, read_limited};
use opposable_image::{Image, MAX_IMAGE_SIZE};
use opposable_isa::{Core, Features};

use super::hex::{parse_bytes, parse_hex};
use super::{Failure, archive};
use opposable_debug::output;

#[derive(Args)]
pub struct CodeOptions {
    /// The processor, by GCC's name [default: from the ELF file, or else every instruction is accepted]
    #[arg(long, value_name = "NAME", value_parser = parse_cpu)]
    cpu: Option<Core>,
    /// Take the code as ARM, not Thumb, wherever the input does not say
    #[arg(long)]
    pub arm: bool,
    /// The address of code that has none of its own
    #[arg(long, value_name = "ADDR", value_parser = parse_address)]
    base: Option<u32>,
}

/// Code on the command line. A command adds its own argument to the group `input`.
#[derive(Args)]
#[group(skip)]
pub struct Snippet {
    /// Instructions as objdump prints them: 'eb01 0203', or words with --arm
    #[arg(long, value_name = "HEX", group = "input")]
    hex: Option<String>,
    /// Bytes in memory order: '01 eb 03 02'
    #[arg(long, value_name = "BYTES", group = "input")]
    bytes: Option<String>,
}

impl Snippet {
    /// Its bytes in memory order, if it was given.
    pub fn code(&self, arm: bool) -> Result<Option<Vec<u8>>, String> {
        match (&self.hex, &self.bytes) {
            (Some(hex), _) => parse_hex(hex, arm).map(Some),
            (_, Some(bytes)) => parse_bytes(bytes).map(Some),
            (None, None) => Ok(None),
        }
    }
}

impl CodeOptions {
    pub fn assumptions(&self) -> Result<Assumptions, String> {
        match self.cpu {
            Some(core) if self.arm && !core.has(Features::ARM) => Err(format!(
                "--arm needs the A or R profile, such as cortex-r5; {} runs only Thumb code",
                core.name
            )),
            core => Ok(Assumptions { core, arm: self.arm }),
        }
    }

    /// `--base`, less the bit that marks an address as Thumb code.
    pub fn base(&self) -> Result<Option<u32>, String> {
        match self.base {
            Some(base) if self.arm && base % 4 != 0 => {
                Err(format!("--base {base:#x} is not a multiple of 4, as the address of ARM code must be"))
            }
            base => Ok(base.map(|base| base & !1)),
        }
    }

    /// Visits the image in a file, or each object if that is an archive, for which `visit` is given `true`.
    pub fn for_each_image(
        &self,
        path: &Path,
        mut visit: impl FnMut(&Image, bool) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let bytes = read_limited(path, MAX_IMAGE_SIZE).map_err(|error| Failure::file(path, &error))?;
        let (name, base) = (path.display().to_string(), self.base()?);
        if !archive::is_archive(&bytes) {
            let image = Image::parse(&name, bytes, base)?.for_core(self.cpu)?;
            image.caveats(base, self.cpu).iter().for_each(output::warning);
            return visit(&image, false);
        }
        let mut is_first = true;
        archive::for_each_object(&name, &bytes, |image| {
            if std::mem::take(&mut is_first) {
                image.caveats(base, self.cpu).iter().for_each(output::warning);
            }
            visit(image, true)
        })
    }
}
