//! What the user should know about a run that goes on.

use std::fmt;

use opposable_isa::{Insn, Verdict};

use crate::StuckPoll;
use crate::svd::NoEffect;
use opposable_image::text::printable;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notice {
    /// The instruction that gave cause for it.
    pub pc: Option<u32>,
    pub kind: NoticeKind,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum NoticeKind {
    /// The interpreter is used, for this reason.
    NoTranslator(String),
    /// A mistake in the SVD file, with its place.
    FlawedSvd(String),
    /// A `--set`, as the user wrote it, that changes nothing.
    UselessSetting(String, NoEffect),
    Unpredictable(Insn),
    /// The first access to a device, or to a register of one, that has no model.
    Unmodelled {
        address: u32,
        name: Option<String>,
        stores: bool,
    },
    /// An access faulted in the region where Cortex-M chips have their devices.
    NoDevice(u32),
    /// What the board cannot give the image, with the name of its file.
    UnfitImage(String),
    IgnoredFlashWrite(u32),
    TransmitterOff,
    /// A mistake in the use of a device, in its own words.
    Misuse(String),
    StuckPoll(Box<StuckPoll>),
    /// A carriage return was sent because the guest ignored a line feed.
    EnterSent,
    /// No directory has been granted.
    NoFileAccess(String),
    /// The path leads out of the granted directory.
    PathEscapes(String),
    CommandRefused(String),
    CommandLineTooLong {
        room: u32,
    },
    /// No quoting keeps this argument whole.
    ArgumentSplit(String),
    /// The C library takes no quotes, and this argument needs them.
    ArgumentUnquoted(String),
    UnknownHostCall(u32),
}

impl fmt::Display for NoticeKind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            NoticeKind::NoTranslator(why) => write!(f, "using the interpreter, which is slower: {why}"),
            NoticeKind::FlawedSvd(flaw) => f.write_str(flaw),
            NoticeKind::UselessSetting(setting, why) => {
                write!(f, "--set {} has no effect: {why}", printable(setting))
            }
            NoticeKind::Unpredictable(insn) => {
                write!(f, "UNPREDICTABLE instruction {:01$x}", insn.bits, 2 * usize::from(insn.size))?;
                match insn.verdict {
                    Verdict::Unpredictable(rule) => write!(f, ": {rule}"),
                    _ => Ok(()),
                }
            }
            NoticeKind::Unmodelled { address, name, stores } => {
                let name = name.as_deref().map_or("the device".into(), printable);
                let effect = if *stores { "only stores what is written" } else { "reads as zero" };
                write!(f, "{name} at {address:#010x} is not modelled: it {effect}")
            }
            NoticeKind::NoDevice(address) => write!(f, "there is no device at {address:#010x}"),
            NoticeKind::UnfitImage(flaw) => f.write_str(flaw),
            NoticeKind::IgnoredFlashWrite(address) => {
                write!(f, "a write to flash at {address:#010x} is ignored")
            }
            NoticeKind::TransmitterOff => {
                f.write_str("output is lost, because the UART's transmitter is off")
            }
            NoticeKind::Misuse(message) => f.write_str(&printable(message)),
            NoticeKind::StuckPoll(poll) => poll.fmt(f),
            NoticeKind::EnterSent => {
                f.write_str("the program ignores line feeds, so lines of input now end in a carriage return")
            }
            NoticeKind::NoFileAccess(path) => {
                write!(f, "the program may not use the host's file `{}`", printable(path))
            }
            NoticeKind::PathEscapes(path) => {
                write!(f, "the program may not use `{}`, which is outside its directory", printable(path))
            }
            NoticeKind::CommandRefused(command) => {
                write!(f, "the program may not run the host command `{}`", printable(command))
            }
            NoticeKind::CommandLineTooLong { room } => {
                write!(f, "the program gets no arguments: they do not fit its buffer of {room} bytes")
            }
            NoticeKind::ArgumentSplit(argument) => write!(
                f,
                "the program will not get `{}` as one argument, because it has both kinds of quote",
                printable(argument)
            ),
            NoticeKind::ArgumentUnquoted(argument) => write!(
                f,
                "the program will not get `{}` as one argument, because picolibc takes no quotes",
                printable(argument)
            ),
            NoticeKind::UnknownHostCall(number) => write!(f, "there is no semihosting operation {number:#x}"),
        }
    }
}
