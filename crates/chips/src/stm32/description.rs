//! The names, reset values and access rules of a peripheral's registers, for users and for those that only store.
//!
//! The names are those of ST's SVD files, as the stm32-rs project has corrected them.

use super::record::Record;

/// It is read from the tables only when it is asked for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Description(pub(super) Record);

#[derive(Clone, Copy, Debug)]
pub struct DescribedRegister {
    /// One in a cluster has a dot, as in `ST0.CR`.
    pub name: &'static str,
    pub offset: u32,
    /// In bytes.
    pub size: u8,
    pub reset: u32,
    fields: Record,
}

#[derive(Clone, Copy, Debug)]
pub struct DescribedField {
    pub name: &'static str,
    pub lowest_bit: u8,
    pub width: u8,
    pub access: Access,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    ReadWrite,
    ReadOnly,
    WriteOnly,
    OneClears,
    OneSets,
    OneToggles,
    ZeroClears,
}

impl Description {
    /// By offset. Several may share one.
    pub fn registers(self) -> impl Iterator<Item = DescribedRegister> {
        self.0.rows(|row| DescribedRegister {
            name: row.word(),
            offset: row.number(),
            size: row.number(),
            reset: row.number(),
            fields: row.record(),
        })
    }
}

impl DescribedRegister {
    pub fn fields(&self) -> impl Iterator<Item = DescribedField> + use<> {
        self.fields.rows(|row| DescribedField {
            name: row.word(),
            lowest_bit: row.number(),
            width: row.number(),
            access: match row.word() {
                "r" => Access::ReadOnly,
                "w" => Access::WriteOnly,
                "c" => Access::OneClears,
                "s" => Access::OneSets,
                "t" => Access::OneToggles,
                "z" => Access::ZeroClears,
                _ => Access::ReadWrite,
            },
        })
    }
}
