//! `.symver`, which gives a symbol of a shared library a name with a version, such as `open@@V2`.

use super::symbol::name_and_comma;
use crate::assembler::Assembler;
use crate::diagnostic::Result;
use crate::source::{Cursor, Span, is_name_byte};
use crate::symbols::SymbolId;

/// Stands for `@@` if the symbol is defined and for `@` if not, and takes away the plain name.
const EITHER: &[u8] = b"@@@";

pub(crate) struct Version {
    symbol: SymbolId,
    name: Span,
    removes_plain_name: bool,
}

impl Assembler<'_> {
    pub(super) fn symbol_version(&mut self, cursor: &mut Cursor) -> Result<()> {
        let symbol = self.symbols.intern(name_and_comma(cursor)?.0);
        // Only here does `@` start no comment.
        let (start, rest) = (cursor.position(), cursor.remaining());
        let len = rest.iter().take_while(|&&byte| is_name_byte(byte) || byte == b'@').count();
        if !rest[..len].contains(&b'@') {
            return Err(cursor.expected("a name with a version, such as `open@V1`"));
        }
        cursor.advance(len);
        let (name, removes_plain_name) = (cursor.span_from(start), cursor.eat(b','));
        if removes_plain_name && !cursor.eat_keyword("remove") {
            return Err(cursor.expected("`remove`"));
        }
        self.versions.push(Version { symbol, name, removes_plain_name });
        Ok(())
    }

    /// A defined symbol gets a twin with each versioned name. Uses of an undefined one go to that name.
    pub(crate) fn name_versions(&mut self) {
        for Version { symbol, name, removes_plain_name } in std::mem::take(&mut self.versions) {
            let (mut name, is_defined) =
                (self.sources.bytes(name).to_vec(), self.symbols[symbol].is_defined());
            let either = memchr::memmem::find(&name, EITHER);
            if let Some(at) = either {
                name.drain(at..at + if is_defined { 1 } else { 2 });
            }
            if is_defined && !removes_plain_name && either.is_none() {
                let twin = self.symbols.twin(symbol);
                self.symbols.rename(twin, &name);
                self.same_size.push((twin, symbol));
            } else {
                self.symbols.rename(symbol, &name);
            }
        }
    }
}
