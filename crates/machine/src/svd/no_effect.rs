//! Finds the settings of `--set` that change nothing.

use std::fmt;

use opposable_cpu::memory::Contents;
use opposable_image::text::printable;
use opposable_isa::Width;

use super::Override;
use super::overrides::Bits;
use crate::{Context, NoticeKind};

/// Why a setting changes nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum NoEffect {
    /// Something else is at the address of its bits.
    Shadowed {
        by: &'static str,
        address: u32,
    },
    /// Something else is at the address of the bits that it follows.
    SourceShadowed {
        by: &'static str,
        address: u32,
    },
    /// Later settings, of which this is the last, give all of its bits.
    Overridden(String),
    NeverRead(u32),
}

impl fmt::Display for NoEffect {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            NoEffect::Shadowed { by, address } => write!(f, "{by} answers at {address:#010x}"),
            NoEffect::SourceShadowed { by, address } => {
                write!(f, "it cannot follow what is written to {address:#010x}, since {by} answers there")
            }
            NoEffect::Overridden(later) => write!(f, "the later --set {} overrides it", printable(later)),
            NoEffect::NeverRead(address) => write!(f, "the program has not read {address:#010x}"),
        }
    }
}

impl Bits {
    /// The address of the first byte that has some of them.
    fn address(self) -> u32 {
        self.word + self.mask.trailing_zeros() / 8 % 4
    }
}

impl Context<'_> {
    /// Gives notice of the settings that cannot work on this machine, once its memory is mapped.
    pub(crate) fn review_settings(&mut self) {
        let settings = self.platform.state.registers.overrides().to_vec();
        for (index, setting) in settings.iter().enumerate() {
            match self.why_useless(setting, &settings[index + 1..]) {
                Some(why) => {
                    self.platform.notify(None, NoticeKind::UselessSetting(setting.text.clone(), why))
                }
                None => self.platform.unread_settings.push(setting.clone()),
            }
        }
    }

    /// A notice for each other setting whose bits nothing has read so far.
    pub fn unread_settings(&self) -> impl Iterator<Item = NoticeKind> {
        self.platform.unread_settings.iter().map(|setting| {
            NoticeKind::UselessSetting(setting.text.clone(), NoEffect::NeverRead(setting.target.address()))
        })
    }

    fn why_useless(&self, setting: &Override, later: &[Override]) -> Option<NoEffect> {
        let Bits { word, mut mask } = setting.target;
        if let Some(by) = self.other_owner(word).filter(|_| !self.platform.state.registers.is_forced(word)) {
            return Some(NoEffect::Shadowed { by, address: setting.target.address() });
        }
        for other in later.iter().filter(|other| other.target.word == word) {
            mask &= !other.target.mask;
            if mask == 0 {
                return Some(NoEffect::Overridden(other.text.clone()));
            }
        }
        let source = setting.source()?;
        Some(NoEffect::SourceShadowed { by: self.other_owner(source.word)?, address: source.address() })
    }

    /// What answers at `word` in place of the registers that have no model.
    fn other_owner(&self, word: u32) -> Option<&'static str> {
        if self.cpu.peek_system(word).is_some() {
            return Some("the processor itself");
        }
        let place = self.cpu.memory.resolve(word)?;
        match place.contents {
            _ if place.address != word => Some("an alias of another address"),
            Contents::Device(device) => {
                self.platform.peek_model(self.cpu, device, word, Width::Word).map(|_| "a model of the device")
            }
            _ => Some("memory"),
        }
    }
}
