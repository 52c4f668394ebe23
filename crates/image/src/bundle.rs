//! Files that hold programs for several chips, and choosing one of them.

use opposable_isa::Core;

use crate::flat::ImageBuilder;
use crate::{Format, Image};

const MAX_TARGETS: usize = 64;

/// A chip or a board that a file has a program for.
pub(crate) struct Target {
    /// The number that marks its records.
    pub id: u32,
    pub name: String,
    pub processor: Processor,
    pub entry: Option<u32>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Processor {
    /// Exactly this one.
    Known(&'static str),
    /// One with the architecture of this one.
    Like(&'static str),
    Unknown,
    NotArm,
}

/// The records of a file, with the targets that they are for.
pub(crate) struct Bundle {
    pub builder: ImageBuilder,
    format: Format,
    /// In the order of the file. There are none if it does not say what it is for.
    targets: Vec<Target>,
    /// The entry point that is not of any one target.
    entry: Option<u32>,
    pub warnings: Vec<String>,
}

impl Target {
    fn core(&self) -> Option<Core> {
        match self.processor {
            Processor::Known(name) | Processor::Like(name) => Core::by_name(name),
            Processor::Unknown | Processor::NotArm => None,
        }
    }

    /// The lower, the better its program suits `core`.
    fn rank(&self, core: Option<Core>) -> u8 {
        match (self.core(), core) {
            (Some(own), Some(core)) if own.arch == core.arch => 0,
            (Some(own), Some(core)) if !core.has(own.features) => 3,
            (Some(_), _) => 1,
            (None, _) => 2,
        }
    }
}

impl Bundle {
    /// `unit` is what the format calls a record.
    pub fn new(format: Format, unit: &'static str) -> Bundle {
        Bundle {
            builder: ImageBuilder::new(unit),
            format,
            targets: Vec::new(),
            entry: None,
            warnings: Vec::new(),
        }
    }

    /// Takes the records that follow as those of the target `id`. If that is new, `describe` gives its name and
    /// its processor.
    pub fn select(&mut self, id: u32, describe: fn(u32) -> (String, Processor)) -> Result<(), String> {
        self.builder.target = Some(id);
        if self.targets.iter().all(|target| target.id != id) {
            if self.targets.len() == MAX_TARGETS {
                return Err(format!("the file has programs for more than the limit of {MAX_TARGETS} chips"));
            }
            let (name, processor) = describe(id);
            self.targets.push(Target { id, name, processor, entry: None });
        }
        Ok(())
    }

    pub fn set_entry(&mut self, entry: Option<u32>) {
        match self.targets.iter_mut().find(|target| Some(target.id) == self.builder.target) {
            Some(target) => target.entry = entry,
            None => self.entry = entry,
        }
    }

    /// The first of the programs that suit `core` best.
    pub fn into_image(self, core: Option<Core>) -> Result<Image, String> {
        let for_arm: Vec<&Target> =
            self.targets.iter().filter(|target| target.processor != Processor::NotArm).collect();
        let chosen = for_arm.iter().copied().min_by_key(|target| target.rank(core));
        if chosen.is_none() && !self.targets.is_empty() {
            return Err(format!("it is {} for {}, not for Arm", self.format, names(self.targets.iter())));
        }
        let entry = chosen.and_then(|target| target.entry).or(self.entry);
        let mut image = self.builder.finish(self.format, entry, chosen.map(|target| target.id))?;
        image.warnings.clone_from(&self.warnings);
        let Some(chosen) = chosen else { return Ok(image) };

        image.core = chosen.core().filter(|_| matches!(chosen.processor, Processor::Known(_)));
        let rivals = for_arm.iter().filter(|target| core.is_none() || target.rank(core) == chosen.rank(core));
        if rivals.count() > 1 {
            let advice = if core.is_none() { "; --cpu or --board chooses" } else { "" };
            let all = names(for_arm.iter().copied());
            image
                .warnings
                .push(format!("it has programs for {all}; taking that for {}{advice}", chosen.name));
        }
        image.bundle = (for_arm.len() > 1).then(|| Box::new(self));
        Ok(image)
    }
}

fn names<'a>(targets: impl Iterator<Item = &'a Target>) -> String {
    targets.map(|target| &*target.name).collect::<Vec<_>>().join(" and ")
}
