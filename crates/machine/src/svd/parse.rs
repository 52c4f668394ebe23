//! Reads CMSIS-SVD files, as vendors write them.

use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::element::{Element, Resolver};
use super::xml::{Document, Fallible, MAX_ITEMS, NodeId, too_many_items};
use super::{Chip, Field, Kind, Peripheral, Register, low_bits};
use opposable_image::text::{self, io_cause, printable};

const MAX_FILE_SIZE: u64 = 64 << 20;
/// The longest name. A register's includes the names of the clusters around it.
const MAX_NAME_SIZE: usize = 256;
const MAX_CLUSTER_DEPTH: usize = 16;
const MAX_FLAWS: usize = 8;
const MAX_BITS: u64 = 64;

impl Chip {
    /// Reads an SVD file. An error names the file, the line and the cause.
    pub fn open(path: &Path) -> Result<Chip, String> {
        let bytes = text::read_limited(path, MAX_FILE_SIZE).map_err(|error| io_cause(&error));
        let chip = bytes.and_then(|bytes| Chip::parse(&text::decode(&bytes)));
        let with_file = |cause: &String| format!("{}: {cause}", printable(&path.to_string_lossy()));
        let chip = chip.map_err(|cause| with_file(&cause))?;
        Ok(Chip { flaws: chip.flaws.iter().map(with_file).collect(), ..chip })
    }

    /// Reads the text of an SVD file.
    pub fn parse(text: &str) -> Result<Chip, String> {
        let document = Document::parse(text)?;
        let mut reader = Reader { resolver: Resolver::new(&document), items: 0, flaws: Vec::new() };
        let device = reader.resolver.element(Document::ROOT)?;
        let defaults = Defaults { bits: 32, reset: 0, read_only: false }.overridden_by(&device)?;
        let mut peripherals = Vec::new();
        for node in device.members(&["peripheral"]) {
            reader.peripheral(node, defaults, &mut peripherals)?;
        }
        if peripherals.is_empty() {
            return Err(reader.flaws.pop().unwrap_or_else(|| device.error("the device has no peripherals")));
        }
        Ok(Chip { peripherals, flaws: reader.flaws })
    }
}

/// The properties that registers inherit from the elements around them.
#[derive(Clone, Copy)]
struct Defaults {
    bits: u64,
    reset: u64,
    read_only: bool,
}

impl Defaults {
    fn overridden_by(self, element: &Element) -> Fallible<Defaults> {
        Ok(Defaults {
            bits: element.number("size")?.unwrap_or(self.bits),
            reset: element.number("resetValue")?.unwrap_or(self.reset),
            read_only: is_read_only(element).unwrap_or(self.read_only),
        })
    }
}

fn is_read_only(element: &Element) -> Option<bool> {
    element.text("access").map(|access| access.eq_ignore_ascii_case("read-only"))
}

fn is_cleared_by_one(element: &Element) -> Option<bool> {
    element.text("modifiedWriteValues").map(|effect| effect == "oneToClear")
}

/// The peripheral or cluster that holds a list of registers.
struct Scope {
    address: u64,
    /// The names of the clusters around it, each with a dot after it.
    prefix: String,
    depth: usize,
    defaults: Defaults,
}

struct Reader<'a> {
    resolver: Resolver<'a>,
    items: u64,
    flaws: Vec<String>,
}

impl Reader<'_> {
    fn count_items(&mut self, element: &Element, count: u64) -> Fallible<()> {
        self.items = self.items.saturating_add(count);
        if self.items > MAX_ITEMS { Err(element.error_in("dim", &too_many_items())) } else { Ok(()) }
    }

    /// The name of each element of an array, after the `prefix`, and its distance from the first.
    fn instances(&mut self, element: &Element, prefix: &str) -> Fallible<Vec<(String, u64)>> {
        let name = element.required_text("name")?;
        // An element that is derived from an array inherits `dim`, but is an array only if its name has `%s`.
        let count = element.number("dim")?.filter(|_| name.contains("%s"));
        self.count_items(element, count.unwrap_or(1))?;
        let whole_name = |name: &str| match prefix.len() + name.len() {
            ..=MAX_NAME_SIZE => Ok([prefix, name].concat()),
            _ => Err(element.error_in("name", &format!("a name is longer than {MAX_NAME_SIZE} bytes"))),
        };
        let Some(count) = count else { return Ok(vec![(whole_name(name)?, 0)]) };
        let step = element.required_number("dimIncrement")?;
        let mut indexes = element.text("dimIndex").into_iter().flat_map(index_names);
        let instance = |number: u64| {
            let index = indexes.next().unwrap_or_else(|| number.to_string());
            Ok((whole_name(&name.replacen("%s", &index, 1))?, number.saturating_mul(step)))
        };
        (0..count).map(instance).collect()
    }

    fn peripheral(&mut self, node: NodeId, defaults: Defaults, all: &mut Vec<Peripheral>) -> Fallible<()> {
        let element = self.resolver.element(node)?;
        let (base, defaults) = (element.required_number("baseAddress")?, defaults.overridden_by(&element)?);
        for (name, distance) in self.instances(&element, "")? {
            let base = match address(&element, "baseAddress", base.saturating_add(distance)) {
                Ok(base) => base,
                // Vendors' files have such slips, and the other peripherals are still of use.
                Err(flaw) if self.flaws.len() < MAX_FLAWS => {
                    self.flaws.push(format!("{flaw}; {} is left out", printable(&name)));
                    continue;
                }
                Err(flaw) => return Err(flaw),
            };
            let mut blocks = Vec::new();
            for block in element.members(&["addressBlock"]) {
                let block = self.resolver.element(block)?;
                self.count_items(&block, 1)?;
                let start = u64::from(base).saturating_add(block.required_number("offset")?);
                blocks.extend(u32::try_from(start).ok().zip(block.number("size")?));
            }
            let scope = Scope { address: base.into(), prefix: String::new(), depth: 0, defaults };
            let mut registers = Vec::new();
            self.registers(&element, &scope, &mut registers)?;
            // The peripheral's own registers come first, so they replace inherited ones of the same name and
            // address.
            let mut seen = FxHashSet::default();
            registers.retain(|register| seen.insert((register.name.clone(), register.address)));
            registers.shrink_to_fit();
            all.push(Peripheral { name, blocks, kind: Kind::Unmodelled, registers });
        }
        Ok(())
    }

    /// Adds the registers of a peripheral or a cluster.
    fn registers(&mut self, holder: &Element, scope: &Scope, all: &mut Vec<Register>) -> Fallible<()> {
        if scope.depth > MAX_CLUSTER_DEPTH {
            return Err(holder.error(&format!("clusters are nested more than {MAX_CLUSTER_DEPTH} deep")));
        }
        for node in holder.members(&["register", "cluster"]) {
            let element = self.resolver.element(node)?;
            let start = scope.address.saturating_add(element.required_number("addressOffset")?);
            let defaults = scope.defaults.overridden_by(&element)?;
            let register =
                (element.tag() == "register").then(|| self.register(&element, defaults)).transpose()?;
            for (name, distance) in self.instances(&element, &scope.prefix)? {
                let address = address(&element, "addressOffset", start.saturating_add(distance))?;
                if let Some(register) = &register {
                    all.push(Register { name, address, ..register.clone() });
                } else {
                    let (prefix, depth) = (name + ".", scope.depth + 1);
                    self.registers(
                        &element,
                        &Scope { address: address.into(), prefix, depth, defaults },
                        all,
                    )?;
                }
            }
        }
        Ok(())
    }

    /// Reads a register. The caller fills in its name and address.
    fn register(&mut self, element: &Element, defaults: Defaults) -> Fallible<Register> {
        if defaults.bits == 0 {
            return Err(element.error_in("size", "a register cannot have a size of 0 bits"));
        }
        let size = defaults.bits.min(MAX_BITS).div_ceil(8) as u8;
        let one_clears = is_cleared_by_one(element).unwrap_or(false);
        let all_bits = |condition: bool| if condition { u64::MAX } else { 0 };
        let mut register = Register {
            name: String::new(),
            address: 0,
            size,
            reset: defaults.reset & low_bits(8 * u32::from(size)),
            writable: all_bits(!defaults.read_only && !one_clears),
            one_clears: all_bits(one_clears),
            fields: Arc::default(),
        };
        let (mut fields, mut covered) = (Vec::new(), 0);
        for node in element.members(&["field"]) {
            let element = self.resolver.element(node)?;
            let (lowest, width) = bit_range(&element)?;
            let one_clears = is_cleared_by_one(&element).unwrap_or(one_clears);
            let writable = !is_read_only(&element).unwrap_or(defaults.read_only) && !one_clears;
            for (name, distance) in self.instances(&element, "")? {
                let lowest_bit = lowest.saturating_add(distance).min(MAX_BITS) as u8;
                let field = Field { name, lowest_bit, width: width.min(MAX_BITS) as u8 };
                // Where fields overlap the first counts, so that a register's own outrank those it inherits.
                let bits = field.mask() & !covered;
                register.writable = register.writable & !bits | bits & all_bits(writable);
                register.one_clears = register.one_clears & !bits | bits & all_bits(one_clears);
                covered |= bits;
                fields.push(field);
            }
        }
        Ok(Register { fields: fields.into(), ..register })
    }
}

fn address(element: &Element, tag: &str, value: u64) -> Fallible<u32> {
    u32::try_from(value)
        .map_err(|_| element.error_in(tag, &format!("the address {value:#x} does not fit in 32 bits")))
}

/// The names in `0-3`, `A-D` or `a,b,c`.
fn index_names(text: &str) -> Box<dyn Iterator<Item = String> + '_> {
    if let Some((first, last)) = pair::<u64>(text, '-') {
        Box::new((first..=last).map(|number| number.to_string()))
    } else if let Some((first, last)) = pair::<char>(text, '-') {
        Box::new((first..=last).map(String::from))
    } else {
        Box::new(text.split(',').map(|name| name.trim().to_owned()))
    }
}

/// What is on the two sides of the `separator`.
fn pair<T: FromStr>(text: &str, separator: char) -> Option<(T, T)> {
    let (first, second) = text.split_once(separator)?;
    first.trim().parse().ok().zip(second.trim().parse().ok())
}

/// The lowest bit of a field and its width, in whichever of the three ways it gives them.
fn bit_range(field: &Element) -> Fallible<(u64, u64)> {
    let (highest, lowest) = match field.first_of(&["bitOffset", "lsb", "bitRange"]) {
        Some("bitOffset") => {
            return Ok((field.required_number("bitOffset")?, field.number("bitWidth")?.unwrap_or(1)));
        }
        Some("lsb") => (field.required_number("msb")?, field.required_number("lsb")?),
        Some(_) => {
            let text = field.required_text("bitRange")?;
            pair(text.trim_matches(['[', ']']), ':').ok_or_else(|| {
                field.error_in("bitRange", &format!("<bitRange> is `{text}`, not of the form [7:4]"))
            })?
        }
        None => return Err(field.error("this <field> has no <bitOffset>, <lsb> or <bitRange>")),
    };
    Ok((highest.min(lowest), highest.abs_diff(lowest).saturating_add(1)))
}
