//! The table's forms, gathered by mnemonic.

use std::sync::LazyLock;

use opposable_isa::{Arg, FlagSetting, Form, InstructionSet, Slot, SlotClass};
use rustc_hash::FxHashMap;

use super::operands::MOST_OPERANDS;
use super::shape::Shape;
use crate::target::Groups;

/// All forms of one mnemonic in one instruction set.
pub(super) struct Family {
    pub name: &'static str,
    pub set: InstructionSet,
    /// Narrow ones first.
    pub forms: Vec<&'static Form>,
    /// For each form, the shapes of the operands that it takes.
    shapes: Vec<[Shape; 2]>,
    /// For each operand, a bit for each class of slot that some form has there.
    classes: [u8; MOST_OPERANDS],
    pub has_target: bool,
    /// Whether its target is code to go to, and not data.
    pub is_branch: bool,
    pub groups: Groups,
}

static FAMILIES: LazyLock<FxHashMap<&'static str, [Family; 2]>> = LazyLock::new(|| {
    let mut families = FxHashMap::default();
    for form in Form::all() {
        let name = form.mnemonic;
        families.entry(name).or_insert_with(|| {
            [InstructionSet::Thumb, InstructionSet::Arm].map(|set| Family::new(set, name))
        });
    }
    families
});

impl Family {
    fn new(set: InstructionSet, name: &'static str) -> Family {
        let forms: Vec<&Form> = opposable_isa::forms(set, name).collect();
        let mut classes = [0; MOST_OPERANDS];
        for form in &forms {
            classes
                .iter_mut()
                .zip(form.slots)
                .for_each(|(classes, slot)| *classes |= 1 << slot.class() as u8);
        }
        let has_target = classes.iter().any(|classes| classes & 1 << SlotClass::Target as u8 != 0);
        let shapes = forms.iter().map(|form| Shape::of_slots(form.slots)).collect();
        let is_branch = matches!(name, "b" | "bl" | "blx" | "cbz" | "cbnz");
        let groups = Groups::of_mnemonic(set, name);
        Family { name, set, forms, shapes, classes, has_target, is_branch, groups }
    }

    /// The family called `name`, which has no forms if only the other instruction set has any.
    pub fn find(set: InstructionSet, name: &str) -> Option<&'static Family> {
        FAMILIES.get(name)?.iter().find(|family| family.set == set)
    }

    pub fn names() -> impl Iterator<Item = &'static str> {
        FAMILIES.keys().copied()
    }

    #[inline]
    pub fn takes(&self, operand: usize, class: SlotClass) -> bool {
        self.classes[operand] & 1 << class as u8 != 0
    }

    /// The forms that have room for operands of these kinds.
    #[inline]
    pub fn forms_for(&self, args: &[Arg]) -> impl Iterator<Item = &'static Form> {
        let shape = Shape::of_args(args);
        self.shapes
            .iter()
            .zip(&self.forms)
            .filter(move |(shapes, _)| shapes.contains(&shape))
            .map(|(_, &form)| form)
    }

    /// What the distance to a target is measured from, for an instruction at `address`.
    #[inline]
    pub fn origin(&self, address: u32) -> u32 {
        let pc = self.set.pc(address);
        if self.is_branch && self.name != "blx" { pc } else { pc & !3 }
    }

    pub fn can_set_flags(&self) -> bool {
        self.forms.iter().any(|form| form.flag_setting != FlagSetting::Never)
    }

    pub fn has_narrow_form(&self) -> bool {
        self.forms.first().is_some_and(|form| form.encoding().size == 2)
    }

    /// Whether some form takes a register of the same kind as `register` as this operand.
    pub fn takes_register(&self, operand: usize, register: Arg) -> bool {
        self.forms.iter().filter_map(|form| form.slots.get(operand)).any(|slot| {
            matches!(
                (slot, register),
                (Slot::Reg { .. } | Slot::BaseUnlessListed { .. }, Arg::Reg(_))
                    | (Slot::VfpReg { .. } | Slot::Scalar { .. }, Arg::Single(_) | Arg::Double(_))
                    | (Slot::Coprocessor(_), Arg::Coprocessor(_))
                    | (Slot::CoprocessorReg(_), Arg::CoprocessorReg(_))
            )
        })
    }

    /// The table's own spelling of a word such as `ish` or `primask`, if some form takes it as this operand.
    pub fn special_name(&self, operand: usize, word: &str) -> Option<&'static str> {
        self.forms.iter().find_map(|form| match form.slots.get(operand)? {
            Slot::Name(names, _) => names.name(names.value(word)?),
            _ => None,
        })
    }
}
