//! The symbol table: names, numeric labels, and the nameless symbols that stand for places and operations.

use std::num::NonZeroU32;
use std::ops::{Index, IndexMut};

use object::elf;
use rustc_hash::FxHashMap;

use crate::expr::{Expr, Operation};
use crate::name_table::{Name, NameTable};
use crate::sections::Location;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct SymbolId(NonZeroU32);

impl SymbolId {
    fn new(index: usize) -> SymbolId {
        SymbolId(NonZeroU32::MIN.saturating_add(index as u32))
    }

    #[inline]
    pub fn index(self) -> usize {
        self.0.get() as usize - 1
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Definition {
    Undefined,
    Label(Location),
    Constant(i64),
    /// The value of the operation with this index.
    Computed(u32),
    Common {
        size: u32,
        align: u32,
    },
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Symbol {
    name: Name,
    pub definition: Definition,
    /// Unset until a directive gives one.
    pub binding: Option<elf::SymbolBind>,
    pub kind: elf::SymbolType,
    pub visibility: elf::SymbolVisibility,
    /// Whether it was defined in Thumb state.
    pub thumb: bool,
    /// Whether `.type` made it a function, which GNU as knows sooner than it does of `.thumb_func`.
    pub is_typed_function: bool,
    /// Whether `.set` may give it another value.
    pub variable: bool,
    /// Whether `.eqv` defined it.
    pub is_formula: bool,
    /// Whether an expression holds it, and so must go on seeing this value.
    pub referenced: bool,
    /// Whether `.weakref` names it, which makes it weak if nothing else declares it.
    pub weakly_referenced: bool,
    /// Whether a relocation names it.
    pub relocated: bool,
    /// Whether a later `.set` has taken its name.
    pub superseded: bool,
}

impl Symbol {
    pub fn is_function(&self) -> bool {
        matches!(self.kind, elf::STT_FUNC | elf::STT_GNU_IFUNC)
    }

    /// Makes it a function, unless it is already one of either kind.
    pub fn make_function(&mut self) {
        if !self.is_function() {
            self.kind = elf::STT_FUNC;
        }
    }

    /// Whether it only chooses the function that a call is to go to, when the program is loaded.
    pub fn is_indirect(&self) -> bool {
        self.kind == elf::STT_GNU_IFUNC
    }

    #[inline]
    pub fn is_thumb_function(&self) -> bool {
        self.thumb && self.is_function()
    }

    /// Whether its address is more than where its label is, so that even a distance to it may need a linker.
    #[inline]
    pub fn is_more_than_label(&self) -> bool {
        self.is_thumb_function() || self.is_indirect()
    }

    pub fn is_defined(&self) -> bool {
        self.definition != Definition::Undefined
    }

    pub fn is_weak(&self) -> bool {
        self.binding == Some(elf::STB_WEAK)
    }

    /// Whether nothing defines it, and nothing need do so.
    pub fn is_absent(&self) -> bool {
        !self.is_defined() && (self.is_weak() || self.weakly_referenced && !self.is_exported())
    }

    pub fn is_exported(&self) -> bool {
        self.binding.is_some_and(|binding| binding != elf::STB_LOCAL)
    }

    /// Whether a linker may put another definition in its place.
    pub fn is_preemptible(&self) -> bool {
        self.is_weak() || self.is_indirect() || self.is_exported() && self.visibility == elf::STV_DEFAULT
    }
}

/// The nearest definitions of a numeric label on either side.
#[derive(Default)]
struct NumericLabel {
    backward: Option<SymbolId>,
    forward: Option<SymbolId>,
}

#[derive(Default)]
pub(crate) struct Symbols {
    symbols: Vec<Symbol>,
    names: NameTable<SymbolId>,
    numeric: FxHashMap<i64, NumericLabel>,
    scope: u64,
    operations: Vec<Operation>,
}

impl Symbols {
    pub fn ids(&self) -> impl Iterator<Item = SymbolId> + use<> {
        (0..self.symbols.len()).map(SymbolId::new)
    }

    #[inline]
    pub fn name(&self, id: SymbolId) -> &[u8] {
        self.names.text(self[id].name)
    }

    /// Whether it is of a kind that stays out of object files: nameless, numeric or `.L`.
    pub fn is_temporary(&self, id: SymbolId) -> bool {
        matches!(self.name(id), [] | [b'.', b'L', ..])
    }

    pub fn find(&self, name: &[u8]) -> Option<SymbolId> {
        self.names.get(name)
    }

    pub fn is_defined(&self, name: &[u8]) -> bool {
        self.find(name).is_some_and(|id| self[id].is_defined())
    }

    /// The symbol called `name`, which is created undefined if it is new.
    #[inline]
    pub fn intern(&mut self, name: &[u8]) -> SymbolId {
        let new = SymbolId::new(self.symbols.len());
        let id = *self.names.slot(name).get_or_insert(new);
        if id == new {
            self.add(Definition::Undefined);
            self[id].name = self.names.store(name);
        }
        id
    }

    /// Adds a symbol without a name.
    pub fn add(&mut self, definition: Definition) -> SymbolId {
        self.symbols.push(Symbol {
            name: Name::default(),
            definition,
            binding: None,
            kind: elf::STT_NOTYPE,
            visibility: elf::STV_DEFAULT,
            thumb: false,
            is_typed_function: false,
            variable: false,
            is_formula: false,
            referenced: false,
            weakly_referenced: false,
            relocated: false,
            superseded: false,
        });
        SymbolId::new(self.symbols.len() - 1)
    }

    /// Adds a symbol like `original`, which nothing refers to yet.
    pub fn twin(&mut self, original: SymbolId) -> SymbolId {
        self.symbols.push(Symbol { referenced: false, ..self[original] });
        SymbolId::new(self.symbols.len() - 1)
    }

    /// Changes what the output calls a symbol, but not the name by which it is found.
    pub fn rename(&mut self, id: SymbolId, name: &[u8]) {
        self[id].name = self.names.store(name);
    }

    /// Moves the name of `old` to a new symbol, so that earlier uses keep the earlier value.
    pub fn supersede(&mut self, old: SymbolId) -> SymbolId {
        let new = self.twin(old);
        self[old].superseded = true;
        self[old].binding = None;
        let name = self.name(old).to_vec();
        *self.names.slot(&name) = Some(new);
        new
    }

    /// `value` without a superseded symbol that only names another value, so that `.set p, p + 4` makes no chain.
    pub fn without_earlier_value(&self, value: Expr) -> Expr {
        let earlier = value.plus.filter(|&id| value.minus.is_none() && self[id].superseded);
        match earlier.map(|id| self[id].definition) {
            Some(Definition::Computed(index)) => {
                self.operation(index).copied().map_or(value, |copied| copied.offset(value.addend))
            }
            _ => value,
        }
    }

    /// The definition of a symbol that equals `value`.
    pub fn definition_of(&mut self, value: Expr) -> Definition {
        match value.as_constant() {
            Some(constant) => Definition::Constant(constant),
            None => self.computed(Operation::copy(value)),
        }
    }

    pub fn computed(&mut self, operation: Operation) -> Definition {
        self.operations.push(operation);
        Definition::Computed(self.operations.len() as u32 - 1)
    }

    pub fn operation(&self, index: u32) -> &Operation {
        &self.operations[index as usize]
    }

    /// Whether an operation defines the symbol, and none defines its operands.
    pub fn takes_one_operation(&self, id: SymbolId) -> bool {
        let Definition::Computed(index) = self[id].definition else { return false };
        let Operation { left, right, .. } = self.operation(index);
        let mut operands = [left.plus, left.minus, right.plus, right.minus].into_iter().flatten();
        operands.all(|operand| !matches!(self[operand].definition, Definition::Computed(_)))
    }

    /// What `1$` names. Each ordinary label starts a new scope for these.
    pub fn scoped(&mut self, name: &[u8]) -> SymbolId {
        self.intern(&[format!(".L{}$", self.scope).as_bytes(), name].concat())
    }

    pub fn next_scope(&mut self) {
        self.scope += 1;
    }

    /// What `1b` names.
    pub fn numeric_backward(&self, number: i64) -> Option<SymbolId> {
        self.numeric.get(&number)?.backward
    }

    /// What `1f` names.
    pub fn numeric_forward(&mut self, number: i64) -> SymbolId {
        let known = self.numeric.get(&number).and_then(|label| label.forward);
        let id = known.unwrap_or_else(|| self.add(Definition::Undefined));
        self.numeric.entry(number).or_default().forward = Some(id);
        id
    }

    /// The symbol that `1:` defines.
    pub fn pass_numeric(&mut self, number: i64) -> SymbolId {
        let id = self.numeric_forward(number);
        self.numeric.insert(number, NumericLabel { backward: Some(id), forward: None });
        id
    }
}

impl Index<SymbolId> for Symbols {
    type Output = Symbol;

    #[inline]
    fn index(&self, id: SymbolId) -> &Symbol {
        &self.symbols[id.index()]
    }
}

impl IndexMut<SymbolId> for Symbols {
    #[inline]
    fn index_mut(&mut self, id: SymbolId) -> &mut Symbol {
        &mut self.symbols[id.index()]
    }
}
