//! `opposable-as`, which takes the flags of GNU as. They follow no one convention, so clap cannot read them.

use std::collections::VecDeque;
use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};

use opposable_asm::{Dialect, HalfFormat, ImplicitIt, Options, Target, Warnings};

use super::diagnostics::{report, report_with};
use super::files::{claim, in_use, read_sources, save};
use super::parse_definition;
use super::response_file::read_options;
use crate::asm;
use crate::cli::{Failure, Outcome, conclude, signals, status};
use opposable_debug::output::{self, printable};

const VERSION: &str = concat!("opposable-as ", env!("CARGO_PKG_VERSION"), " (arm-none-eabi)");
const MAX_RESPONSE_FILES: usize = 64;

const HELP: &str = "\
Assemble Thumb-2 and ARM code, with the flags of GNU as

Usage: opposable-as [OPTIONS] [FILE]...

Options:
  -o OUT                      Write the object to OUT [default: a.out]
  -mcpu=NAME, -march=NAME     Accept only what this processor or architecture has
  -mfpu=NAME                  Accept only what this floating-point unit has
  -mthumb                     Start in Thumb state
  -mthumb-interwork           Set bit 0 in an ARM adr of a Thumb function
  -mimplicit-it=WHEN          Allow conditions without IT: never, arm, thumb or always
  -mfp16-format=FORMAT        Write .float16 as ieee or alternative
  -meabi=VERSION              Mark the object as of EABI version 4 or 5 [default: 5]
  --fix-v4bx                  Allow BX on ARMv4, for the linker to replace
  -EL, -EB                    Write a little-endian or a big-endian object
  -I DIR                      Look in DIR for the files of .include and .incbin
  --defsym NAME=VALUE         Give a symbol a value before the first line
  -g, --gdwarf-N              Describe the source's lines in DWARF, of version N from 2 to 5
  --debug-prefix-map OLD=NEW  Replace OLD at the start of paths in debug information
  -L, --keep-locals           Keep .L labels in the symbol table
  -W, --no-warn               Print no warnings
  --fatal-warnings            Treat warnings as errors
  --execstack, --noexecstack  Say whether the code needs an executable stack
  --MD FILE                   Write a make rule with the files that were read
  --allow-unpredictable       Assemble UNPREDICTABLE instructions instead of refusing them
  @FILE                       Read more options from FILE
  -v, --version               Print the version
  --help                      Print this help";

/// Flags that change nothing in an EABI object of ours. Those that end in `=` take a value.
const WITHOUT_EFFECT: &[&str] = &[
    "-mfloat-abi=",
    "-mapcs-32",
    "-mapcs-frame",
    "-mapcs-float",
    "-mapcs-reentrant",
    "-mapcs-stack-check",
    "-matpcs",
    "-mwarn-deprecated",
    "-mno-warn-deprecated",
    "-mwarn-restrict-it",
    "-mno-warn-restrict-it",
    "-mwarn-syms",
    "-mno-warn-syms",
    "-k",
    "-f",
    "-w",
    "-D",
    "-J",
    "-K",
    "-X",
    "-nocpp",
    "--compress-debug-sections",
    "--compress-debug-sections=",
    "--nocompress-debug-sections",
    "--hash-size=",
    "--size-check=",
    "--reduce-memory-overheads",
    "--traditional-format",
];

struct Invocation {
    options: Options,
    cpu: Option<String>,
    architecture: Option<String>,
    fpu: Option<String>,
    inputs: Vec<PathBuf>,
    response_files: Vec<PathBuf>,
    output: PathBuf,
    make_rule: Option<PathBuf>,
    wants_listing: bool,
    /// What to print instead of assembling.
    reply: Option<&'static str>,
}

/// Runs `opposable-as` and returns its exit status. The first argument is the program's name.
pub fn assembler_main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    signals::survive_file_size_limit();
    conclude(Invocation::parse(arguments.into_iter().skip(1).collect()).and_then(Invocation::execute))
}

impl Invocation {
    fn parse(mut arguments: VecDeque<OsString>) -> Result<Invocation, Failure> {
        let mut invocation = Invocation {
            options: Options { dialect: Dialect::Gnu, arm: true, read_files: true, ..Options::default() },
            cpu: None,
            architecture: None,
            fpu: None,
            inputs: Vec::new(),
            response_files: Vec::new(),
            output: "a.out".into(),
            make_rule: None,
            wants_listing: false,
            reply: None,
        };
        while let Some(argument) = arguments.pop_front() {
            let text = argument.to_string_lossy();
            if let Some(path) = text.strip_prefix('@') {
                invocation.response_files.push(path.into());
                if invocation.response_files.len() > MAX_RESPONSE_FILES {
                    return Err(format!("there are more than {MAX_RESPONSE_FILES} files of options").into());
                }
                read_options(Path::new(path))?
                    .into_iter()
                    .rev()
                    .for_each(|word| arguments.push_front(word.into()));
            } else if matches!(&*text, "-" | "--") {
                invocation.inputs.push("-".into());
            } else if text.starts_with('-') {
                invocation.flag(&text, &mut arguments)?;
            } else {
                invocation.inputs.push(argument.into());
            }
        }
        Ok(invocation)
    }

    fn flag(&mut self, flag: &str, rest: &mut VecDeque<OsString>) -> Result<(), String> {
        let (name, attached) = match (flag.split_at_checked(2), flag.split_once('=')) {
            (Some((name @ ("-o" | "-I"), value)), _) if !value.is_empty() => (name, Some(value)),
            (_, Some((name, value))) => (name, Some(value)),
            _ => (flag, None),
        };
        let mut value = || {
            attached.map(OsString::from).or_else(|| rest.pop_front()).ok_or(format!("{name} needs a value"))
        };
        let mut text = || value().map(|value| value.to_string_lossy().into_owned());
        let options = &mut self.options;
        // Long flags may have one dash or two.
        match name.strip_prefix('-').filter(|long| long.starts_with('-')).unwrap_or(name) {
            "-o" => self.output = value()?.into(),
            "-I" => options.include_dirs.push(value()?.into()),
            "-MD" => self.make_rule = Some(value()?.into()),
            "-mcpu" => self.cpu = Some(text()?),
            "-march" => self.architecture = Some(text()?),
            "-mfpu" => self.fpu = Some(text()?),
            "-mthumb" => options.arm = false,
            "-mthumb-interwork" => options.interwork = true,
            "-mimplicit-it" => options.implicit_it = parse_implicit_it(&text()?)?,
            "-mfp16-format" => {
                let format = HalfFormat::by_name(text()?.as_bytes());
                options.half_format = Some(format.ok_or("-mfp16-format takes ieee or alternative")?);
            }
            "-meabi" if matches!(attached, Some("4" | "5")) => options.eabi_4 = attached == Some("4"),
            "-fix-v4bx" => options.fix_v4bx = true,
            "-EB" | "-mbig-endian" => options.big_endian = true,
            "-EL" | "-mlittle-endian" => options.big_endian = false,
            "-defsym" => {
                options.symbols.push(parse_definition(&text()?).map_err(|why| format!("{name}: {why}"))?)
            }
            "-g" | "-gen-debug" => options.debug_source = true,
            "-gdwarf2" => {
                options.debug_source = true;
                options.dwarf_version = Some(2);
            }
            version @ ("-gdwarf-2" | "-gdwarf-3" | "-gdwarf-4" | "-gdwarf-5") => {
                options.debug_source = true;
                options.dwarf_version = version["-gdwarf-".len()..].parse().ok();
            }
            "-debug-prefix-map" => {
                let pair = text()?;
                let (old, new) = pair.split_once('=').ok_or(format!("{name}: write OLD=NEW"))?;
                options.debug_prefixes.push((old.into(), new.into()));
            }
            "-L" | "-keep-locals" => options.keep_locals = true,
            "-W" | "-no-warn" => options.warnings = Warnings::Ignore,
            "-warn" => options.warnings = Warnings::Report,
            "-fatal-warnings" => options.warnings = Warnings::Deny,
            "-execstack" => options.executable_stack = Some(true),
            "-noexecstack" => options.executable_stack = Some(false),
            "-allow-unpredictable" => options.allow_unpredictable = true,
            "-v" => output::message(VERSION),
            "-version" => self.reply = Some(VERSION),
            "-help" | "-h" | "-target-help" => self.reply = Some(HELP),
            // Older ways to name an architecture and a CPU.
            old if old.starts_with("-marmv") => self.architecture = Some(old["-m".len()..].into()),
            old if ["-marm", "-mstrongarm", "-mxscale", "-mall"]
                .iter()
                .any(|start| old.starts_with(start)) =>
            {
                self.cpu = Some(old["-m".len()..].into());
            }
            listing if is_listing(listing) => self.wants_listing = true,
            _ if WITHOUT_EFFECT
                .iter()
                .any(|&known| flag == known || known.ends_with('=') && flag.starts_with(known)) => {}
            _ => return Err(format!("`{}` is not a supported option; --help lists them", printable(flag))),
        }
        Ok(())
    }

    fn execute(mut self) -> Outcome {
        if let Some(reply) = self.reply {
            let mut out = output::stdout();
            writeln!(out, "{reply}").and_then(|()| out.flush())?;
            return Ok(status::SUCCESS);
        }
        let target =
            Target::from_flags(self.architecture.as_deref(), self.cpu.as_deref(), self.fpu.as_deref());
        self.options.target = target.map_err(|unknown| unknown.to_string())?;
        if self.wants_listing && self.options.warnings != Warnings::Ignore {
            output::warning("no listing is written; `opposable disasm` shows an object's code");
        }
        if self.inputs.is_empty() {
            self.inputs.push("-".into());
        }
        let files = in_use(&self.inputs);
        files.add_inputs(&self.response_files);
        let object = claim(&self.output, &files)?;
        let make_rule = self.make_rule.as_deref().map(|path| claim(path, &files)).transpose()?;
        let sources = read_sources(&self.inputs);
        let result = sources.and_then(|sources| asm::assemble(sources, &self.options));
        // As in GNU as, `.print` writes to standard output, unless the object goes there.
        let reported = if object.is_standard_output() {
            report(result)
        } else {
            report_with(result, |text| {
                let mut out = output::stdout();
                writeln!(out, "{text}").and_then(|()| out.flush())
            })
        };
        let Some(assembly) = reported? else {
            return Ok(status::FINDINGS);
        };
        files.add_inputs(&assembly.dependencies);
        if let Some(make_rule) = make_rule {
            // If the object is refused, the rule must not be written either.
            object.check().map_err(|error| Failure::output(&self.output, error))?;
            let read =
                self.inputs.iter().filter(|input| *input != Path::new("-")).chain(&assembly.dependencies);
            let read: Vec<String> = read.map(|path| quote_for_make(path)).collect();
            save(make_rule, format!("{}: {}\n", quote_for_make(&self.output), read.join(" ")).as_bytes())?;
        }
        save(object, assembly.bytes())?;
        Ok(status::SUCCESS)
    }
}

fn parse_implicit_it(when: &str) -> Result<ImplicitIt, String> {
    match when {
        "never" => Ok(ImplicitIt::Never),
        "arm" => Ok(ImplicitIt::Arm),
        "thumb" => Ok(ImplicitIt::Thumb),
        "always" => Ok(ImplicitIt::Always),
        _ => Err(format!("-mimplicit-it takes never, arm, thumb or always, not `{}`", printable(when))),
    }
}

fn is_listing(flag: &str) -> bool {
    flag.strip_prefix("-a").is_some_and(|letters| letters.chars().all(|letter| "cdghlmns".contains(letter)))
}

fn quote_for_make(path: &Path) -> String {
    path.to_string_lossy().replace('$', "$$").replace(' ', "\\ ").replace('#', "\\#")
}
