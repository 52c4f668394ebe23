//! The registers with which a program sets the two outputs of the dual timer or the watchdog directly.

use serde::{Deserialize, Serialize};

use crate::Access;

const ITCR: u32 = 0xf00;
const ITOP: u32 = 0xf04;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct IntegrationTest {
    is_enabled: bool,
    outputs: u32,
}

impl IntegrationTest {
    /// ITOP, while it replaces the device's own outputs.
    pub fn outputs(&self) -> Option<u32> {
        self.is_enabled.then_some(self.outputs)
    }

    pub fn read(&self, at: Access) -> Option<u32> {
        match at.offset {
            ITCR => Some(self.is_enabled.into()),
            ITOP => Some(0),
            _ => None,
        }
    }

    pub fn write(&mut self, at: Access, value: u32) -> Option<()> {
        match at.offset {
            ITCR => self.is_enabled = at.merge(self.is_enabled.into(), value) & 1 != 0,
            ITOP => self.outputs = at.merge(self.outputs, value) & 3,
            _ => return None,
        }
        Some(())
    }
}
