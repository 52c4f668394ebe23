//! Reading the objects of a static library.

use object::archive::{MAGIC, THIN_MAGIC};
use object::read::archive::ArchiveFile;
use opposable_image::Image;

use super::Failure;
use opposable_debug::output::{self, printable};

pub fn is_archive(bytes: &[u8]) -> bool {
    bytes.starts_with(&MAGIC) || bytes.starts_with(&THIN_MAGIC)
}

/// Visits each ELF member of the archive `name`, and then warns of the other members.
pub fn for_each_object(
    name: &str,
    bytes: &[u8],
    mut visit: impl FnMut(&Image) -> Result<(), Failure>,
) -> Result<(), Failure> {
    if bytes.starts_with(&THIN_MAGIC) {
        let cause = "a thin archive holds only the names of its objects; give those, which `ar t` lists";
        return Err(format!("{}: {cause}", printable(name)).into());
    }
    let damaged = |error| format!("{}: the archive is damaged: {error}", printable(name));
    let mut skipped = Vec::new();
    for member in ArchiveFile::parse(bytes).map_err(damaged)?.members() {
        let member = member.map_err(damaged)?;
        let contents = member.data(bytes).map_err(damaged)?;
        if contents.starts_with(&object::elf::ELFMAG) {
            let name = format!("{name}({})", String::from_utf8_lossy(member.name()));
            visit(&Image::parse(&name, contents.to_vec(), None)?)?;
        } else {
            skipped.push(member.name());
        }
    }
    if let [first, others @ ..] = &skipped[..] {
        let first = String::from_utf8_lossy(first);
        let (name, first) = (printable(name), printable(&first));
        output::warning(match others.len() {
            0 => format!("{name}: {first} is not an ELF file, and was skipped"),
            more => format!("{name}: {first} and {more} more are not ELF files, and were skipped"),
        });
    }
    Ok(())
}
