//! What the user is told about a stuck loop, and which of its ways out is suggested.

use std::fmt;

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::exits::{self, Bits, Exit, Outcome};
use super::trial::{Flips, Run, Trial};
use crate::svd::{Meaning, Registers, Suggestion};
use opposable_image::text::printable;

const MAX_ALTERNATIVES: usize = 4;

/// A loop that waits for a register without a model.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct StuckPoll {
    /// The address of the instruction that reads the register.
    pub pc: u32,
    pub address: u32,
    /// The register's name, or else its device's.
    pub register: Option<String>,
    pub value: u32,
    /// What to give `--set` to end the loop, each as `PERIPHERAL.REGISTER.FIELD=VALUE`.
    pub settings: Vec<String>,
    /// The user's settings that those override.
    #[serde(default)]
    replaced: Vec<String>,
    /// Other ways out that are just as likely to mean success.
    #[serde(default)]
    alternatives: Vec<Vec<String>>,
    /// Whether the `settings` seem to report an error, as all other ways out do.
    #[serde(default)]
    reports_error: bool,
}

impl fmt::Display for StuckPoll {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let places: Vec<&str> = self
            .settings
            .iter()
            .filter_map(|setting| setting.split('=').next())
            .filter(|place| !place.starts_with("0x"))
            .collect();
        let is_sure = self.alternatives.is_empty() && !places.is_empty();
        match &self.register {
            Some(_) if is_sure => write!(f, "the program waits for {}", printable(&places.join(" and ")))?,
            Some(register) => write!(f, "the program waits for {}", printable(register))?,
            None => f.write_str("the program waits for a register")?,
        }
        write!(f, ", which nothing will change: {:#010x} reads as {:#010x}", self.address, self.value)
    }
}

/// The `settings` as they are typed in a shell, which would take the brackets of `CH[0]` for a pattern.
fn flags(settings: &[String]) -> String {
    let flag = |setting: &String| match printable(setting) {
        plain if plain.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._=".contains(&byte)) => {
            format!("--set {plain}")
        }
        other => format!("--set '{}'", other.replace('\'', r"'\''")),
    };
    settings.iter().map(flag).collect::<Vec<_>>().join(" ")
}

impl StuckPoll {
    /// Which `--set` options would end the loop, and on further lines what else to know about them.
    pub fn advice(&self) -> Vec<String> {
        if self.settings.is_empty() {
            return vec![format!(
                "no value was found that ends the loop; if you know one, give it with --set {:#010x}=VALUE",
                self.address
            )];
        }
        let mut lines = vec![format!("to get past it, add {}", flags(&self.settings))];
        if !self.replaced.is_empty() {
            lines.push(format!(
                "and drop {}: here the program waits for another value",
                flags(&self.replaced)
            ));
        }
        if self.reports_error {
            lines
                .push("but that seems to report an error, and no other way out of the loop was found".into());
        }
        if !self.alternatives.is_empty() {
            lines.push(
                "but it may be the wrong way out: nothing shows which one means success. There is also"
                    .into(),
            );
            lines.extend(self.alternatives.iter().map(|settings| format!("  {}", flags(settings))));
        }
        lines
    }
}

/// A loop that waits.
pub(super) struct Wait {
    pub poll: Box<StuckPoll>,
    /// Whether it cannot time out.
    pub is_endless: bool,
}

struct Choice {
    exit: Exit,
    suggestion: Suggestion,
}

impl Choice {
    fn new(exit: Exit, registers: &Registers) -> Choice {
        let mut suggestion = Suggestion::default();
        for (&word, &flips) in &exit.flips {
            registers.suggest(word, flips, registers.peek(word) ^ flips, &mut suggestion);
        }
        Choice { exit, suggestion }
    }

    /// How likely it is to be what the program hopes for, best first.
    fn rank(&self) -> (bool, Outcome, Meaning) {
        let meaning = self.suggestion.meaning();
        (meaning == Meaning::Error, self.exit.outcome, meaning)
    }

    /// Hints that are too weak to be sure by, best first. Success usually goes on to the device's data.
    fn hints(&self, stuck: &Run) -> impl Ord + use<> {
        let (run, Suggestion { settings, replaced, .. }) = (&self.exit.run, &self.suggestion);
        let uses_device = run.drives_device || run.reads.len() > stuck.reads.len();
        (!settings.is_empty(), replaced.len(), !uses_device, run.hangs, settings.len())
    }
}

/// Examines the loop of `trial`. It waits if it repeats, and is either endless or ended by other values.
pub(super) fn examine(mut trial: Trial) -> Option<Wait> {
    let stuck = trial.run(&Flips::new(), &FxHashSet::default()).filter(Run::repeats)?;
    let registers = trial.registers();
    let mut choices: Vec<Choice> = Vec::new();
    // A chip sets no reserved bit, but a file may lack a field.
    for bits in [Bits::NotReserved, Bits::All] {
        if choices.iter().all(|choice| choice.suggestion.meaning() == Meaning::Error) {
            let exits = exits::find(&mut trial, &stuck, bits);
            choices.extend(exits.into_iter().map(|exit| Choice::new(exit, registers)));
        }
    }
    choices.sort_by_key(|choice| (choice.rank(), choice.hints(&stuck)));
    let best = choices.first();
    // Bits that vary will soon open a way out that needs no setting, and may open one that was not found.
    let varies = stuck.reads.iter().any(|read| registers.varying(read.word()) != 0);
    let may_open = choices
        .iter()
        .any(|choice| choice.suggestion.settings.is_empty() && choice.exit.outcome == Outcome::GoesOn);
    let is_endless = stuck.is_endless() && !may_open && (best.is_some() || !varies);
    let is_stuck = best.map_or(is_endless, |best| !best.suggestion.settings.is_empty());
    let awaited =
        stuck.reads.iter().find(|read| best.is_some_and(|best| best.exit.flips.contains_key(&read.word())));
    let read = awaited.or(stuck.reads.first()).filter(|_| is_stuck)?;
    let Suggestion { settings, replaced, .. } = best.map(|best| best.suggestion.clone()).unwrap_or_default();
    let poll = StuckPoll {
        pc: read.pc,
        address: read.address,
        register: registers.chip().name_at(read.address),
        value: registers.peek(read.address),
        settings,
        replaced,
        alternatives: alternatives(&choices),
        reports_error: best.is_some_and(|best| best.suggestion.meaning() == Meaning::Error),
    };
    Some(Wait { poll: Box::new(poll), is_endless })
}

/// The settings of the `choices` that rank with the first, but take the program elsewhere.
fn alternatives(choices: &[Choice]) -> Vec<Vec<String>> {
    let Some((best, rest)) = choices.split_first() else { return Vec::new() };
    let mut paths = FxHashSet::from_iter([best.exit.run.path]);
    let differs = |other: &&Choice| other.suggestion.settings != best.suggestion.settings;
    let rivals = rest.iter().take_while(|other| other.rank() == best.rank()).filter(differs);
    let distinct = rivals.filter(|other| paths.insert(other.exit.run.path));
    distinct.take(MAX_ALTERNATIVES).map(|other| other.suggestion.settings.clone()).collect()
}
