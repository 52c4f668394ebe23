//! Guesses from its name and its description what a status bit stands for.

/// What a change of some bits tells the program, best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Meaning {
    Success,
    Unknown,
    Error,
}

/// Parts of a name, and whole words of it.
struct Vocabulary {
    parts: &'static [&'static str],
    words: &'static [&'static str],
}

const ERROR: Vocabulary = Vocabulary {
    parts: &[
        "ERR", "FAULT", "FAIL", "TIMEOUT", "NACK", "UNDERRUN", "ABORT", "ABRT", "PARITY", "FRAMING", "LOST",
    ],
    words: &[
        "PE", "FE", "NE", "NF", "ORE", "OE", "OR", "BE", "PF", "OVR", "UDR", "AF", "ARLO", "MODF", "TOUT",
    ],
};
/// Words in which one of the parts of [`ERROR`] means nothing.
const INNOCENT: [&str; 3] = ["INTERRUPT", "OVERRIDE", "DEFAULT"];
/// These are good news when they are set.
const READY: Vocabulary = Vocabulary {
    parts: &["RDY", "READY", "DONE", "COMPLETE", "VALID", "STARTED", "RXNE", "AVAIL"],
    words: &["TXE", "TC", "EOC", "EOP", "RDRF", "TDRE", "RXC", "TXC", "END", "LOCK", "RDR"],
};
/// These are good news when they are clear.
const BUSY: Vocabulary = Vocabulary { parts: &["BUSY", "BSY"], words: &["RXFE", "TXFF"] };

const ERROR_IN_PROSE: [&str; 12] = [
    "error",
    "errors",
    "overrun",
    "underrun",
    "fault",
    "failure",
    "failed",
    "timeout",
    "nack",
    "collision",
    "lost",
    "violation",
];
/// How much of a description is taken as its title. The rest may mention errors in passing.
const TITLE_SIZE: usize = 60;

impl Vocabulary {
    fn matches(&self, name: &str) -> bool {
        let mut words = name.split(|letter: char| !letter.is_ascii_alphabetic());
        self.parts.iter().any(|part| name.contains(part)) || words.any(|word| self.words.contains(&word))
    }
}

/// Whether a field with this `description` reports an error.
pub(super) fn describes_error(description: &str) -> bool {
    let title =
        description.as_bytes()[..description.len().min(TITLE_SIZE)].split(|&byte| byte == b'.').next();
    let mut words = title.unwrap_or_default().split(|byte| !byte.is_ascii_alphabetic());
    words.any(|word| ERROR_IN_PROSE.iter().any(|error| word.eq_ignore_ascii_case(error.as_bytes())))
}

/// What it means that bits called `name` become set, or else clear.
pub(super) fn of_change(name: &str, is_described_as_error: bool, is_set: bool) -> Meaning {
    let name = INNOCENT.iter().fold(name.to_ascii_uppercase(), |name, word| name.replace(word, "_"));
    let is_ready = READY.matches(&name) && !name.contains("INVALID");
    let is_error = ERROR.matches(&name) || is_described_as_error && !is_ready;
    match is_set {
        true if is_error => Meaning::Error,
        true if is_ready => Meaning::Success,
        false if BUSY.matches(&name) => Meaning::Success,
        _ => Meaning::Unknown,
    }
}
