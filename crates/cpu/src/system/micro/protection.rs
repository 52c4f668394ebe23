//! The registers of the MPU.

use super::bus::Write;
use crate::Cpu;
use crate::system::flag;
use crate::system::mpu::{self, Region};

const TYPE: u32 = 0xe000_ed90;
const CONTROL: u32 = 0xe000_ed94;
const NUMBER: u32 = 0xe000_ed98;
/// This and the register after it, for size and access, are repeated three times so that one STM can set
/// four regions.
const BASE: u32 = 0xe000_ed9c;
pub(super) const FIRST_REGISTER: u32 = TYPE;
pub(super) const LAST_REGISTER: u32 = BASE + 28;

const ENABLE: u32 = 1 << 0;
const GUARDS_HANDLERS: u32 = 1 << 1;
const BACKGROUND: u32 = 1 << 2;
/// In a write to the base register: the low bits select the region first.
const SELECTS_REGION: u32 = 1 << 4;
const REGION_BITS: u32 = 0xf;

fn is_base(address: u32) -> bool {
    address % 8 == BASE % 8
}

pub(super) fn read(cpu: &Cpu, address: u32) -> u32 {
    let mpu = &cpu.system.mpu;
    let region = mpu.selected_region();
    match address {
        TYPE => u32::from(cpu.system.wiring.mpu_regions) << 8,
        CONTROL => {
            flag(mpu.enabled, ENABLE)
                | flag(mpu.guards_handlers, GUARDS_HANDLERS)
                | flag(mpu.background, BACKGROUND)
        }
        NUMBER => mpu.selected.into(),
        _ if is_base(address) => region.base | u32::from(mpu.selected),
        _ => u32::from(region.access) << 16 | u32::from(region.size),
    }
}

pub(super) fn write(cpu: &mut Cpu, address: u32, write: Write) {
    let regions = u32::from(cpu.system.wiring.mpu_regions);
    let value = write.onto(read(cpu, address));
    match address {
        _ if regions == 0 => {}
        TYPE => {}
        CONTROL => {
            cpu.system.mpu.guards_handlers = value & GUARDS_HANDLERS != 0;
            mpu::set_control(cpu, value & ENABLE != 0, value & BACKGROUND != 0);
        }
        NUMBER => mpu::select(cpu, value),
        _ if !is_base(address) => {
            let base = cpu.system.mpu.selected_region().base;
            mpu::set_region(cpu, Region { base, size: value as u16, access: (value >> 16) as u16 });
        }
        _ if value & SELECTS_REGION != 0 && value & REGION_BITS >= regions => {}
        _ => {
            if value & SELECTS_REGION != 0 {
                mpu::select(cpu, value & REGION_BITS);
            }
            mpu::set_region(cpu, Region { base: value, ..cpu.system.mpu.selected_region() });
        }
    }
}
