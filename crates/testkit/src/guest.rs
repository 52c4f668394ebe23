//! Guest programs, built with the GNU Arm toolchain.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use crate::{Run, cached, in_repository, tool};

/// Files with these endings, beside a source or in an include folder, count as inputs of a build.
const INCLUDED: [&str; 3] = ["h", "inc", "ld"];

/// One run of `arm-none-eabi-gcc`, whose result is cached by its flags and the content of its inputs.
///
/// Relative paths, in flags too, start at the top of the repository.
#[derive(Clone, Debug, Default, Hash)]
pub struct Guest {
    flags: Vec<String>,
    sources: Vec<PathBuf>,
    texts: Vec<(String, String)>,
    include_folders: Vec<PathBuf>,
}

impl Guest {
    /// With no flags but the given ones, which white space separates.
    pub fn new(flags: &str) -> Guest {
        Guest::default().flags(flags)
    }

    /// A program with newlib and semihosting, for the A or R profile.
    pub fn newlib(flags: &str) -> Guest {
        Guest::new("--specs=rdimon.specs").flags(flags)
    }

    /// A program with newlib, semihosting and a vector table, laid out for QEMU's MPS2 boards.
    pub fn newlib_cortex_m(flags: &str) -> Guest {
        Guest::newlib(flags)
            .flags(
                "-mthumb -Wl,-u,vectors,--section-start=.vectors=0,-Ttext-segment=0x10000,-Tdata=0x21000000",
            )
            .source("crates/testkit/guest/cortex_m_start.c")
    }

    /// Flags follow the sources on the command line, so `-lm` works.
    pub fn flags(mut self, flags: &str) -> Guest {
        self.flags.extend(flags.split_whitespace().map(String::from));
        self
    }

    pub fn source(mut self, path: impl AsRef<Path>) -> Guest {
        self.sources.push(in_repository(path));
        self
    }

    /// A source that the test itself holds. The ending of its `name` gives the language.
    pub fn text(mut self, name: &str, text: &str) -> Guest {
        self.texts.push((name.into(), text.into()));
        self
    }

    pub fn include(mut self, folder: impl AsRef<Path>) -> Guest {
        self.include_folders.push(in_repository(folder));
        self
    }

    /// The path of the ELF file.
    #[track_caller]
    pub fn build(&self) -> PathBuf {
        self.try_build().unwrap_or_else(|messages| panic!("cannot build {:?}:\n{messages}", self.sources))
    }

    /// The path of the ELF file, or the compiler's messages.
    pub fn try_build(&self) -> Result<PathBuf, String> {
        let last_source =
            self.texts.last().map(|(name, _)| Path::new(name)).or(self.sources.last().map(|p| &**p));
        let name = last_source.and_then(Path::file_stem).expect("a guest has a source").to_string_lossy();
        let elf_name = format!("{name}.elf");
        let folder = cached(&name, (self, self.inputs()), |folder| self.compile(folder, &elf_name));
        let elf = folder.join(elf_name);
        if elf.exists() {
            return Ok(elf);
        }
        // The cause may be a missing library, so the next run tries again.
        let _ = fs::remove_file(folder.join(".done"));
        Err(fs::read_to_string(folder.join("messages")).unwrap_or_default())
    }

    fn compile(&self, folder: &Path, elf_name: &str) {
        let mut gcc = tool("arm-none-eabi-gcc");
        gcc.current_dir(in_repository("")).args(&self.sources);
        for (name, text) in &self.texts {
            fs::write(folder.join(name), text).expect("target/ is writable");
            gcc.arg(folder.join(name));
        }
        for include in &self.include_folders {
            gcc.arg("-I").arg(include);
        }
        let outcome = gcc.args(&self.flags).arg("-o").arg(folder.join(elf_name)).outcome();
        fs::write(folder.join("messages"), outcome.stderr).expect("target/ is writable");
    }

    /// The content of the repository's files that the build may read. Packages never change.
    fn inputs(&self) -> BTreeMap<PathBuf, Vec<u8>> {
        let named_in_flags = self.flags.iter().map(|flag| in_repository(flag.trim_start_matches("-T")));
        let folders = self.sources.iter().filter_map(|source| source.parent());
        let included = folders
            .chain(self.include_folders.iter().map(PathBuf::as_path))
            .filter(|folder| folder.starts_with(in_repository("")))
            .flat_map(|folder| fs::read_dir(folder).into_iter().flatten().flatten())
            .map(|entry| entry.path())
            .filter(|path| {
                INCLUDED.iter().any(|ending| path.extension().is_some_and(|found| found == *ending))
            });
        let files = self.sources.iter().cloned().chain(named_in_flags).chain(included);
        files.filter_map(|path| fs::read(&path).ok().map(|content| (path, content))).collect()
    }
}
