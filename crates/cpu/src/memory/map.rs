//! The memory map: what is at each address, and what the guest may do there.

use super::Span;

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    pub struct Permissions: u8 {
        const READ = 1;
        const WRITE = 2;
        const EXECUTE = 4;
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Contents {
    /// Storage that starts as zeros.
    Ram,
    /// Served by the [`Host`](crate::Host), which knows the device by this number.
    Device(u32),
    /// Whatever is mapped from this address on, unless that is an alias too. Slower than the original.
    Alias(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Region {
    pub span: Span,
    pub permissions: Permissions,
    pub contents: Contents,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum MapError {
    #[error("{0} is empty or reaches past the 4 GiB address space")]
    OutOfRange(Span),
    #[error("{new} overlaps {old}, which is already mapped")]
    Overlap { new: Span, old: Span },
    #[error("the memory map already has {MAX_REGIONS} regions")]
    Full,
}

/// Where an address leads once aliases are followed.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    /// The address in the region that really serves it.
    pub address: u32,
    /// The addresses around the one asked about that lead to the same region in the same way.
    pub span: Span,
    pub permissions: Permissions,
    pub contents: Contents,
}

const MAX_REGIONS: usize = 1 << 16;

/// Regions in order of address.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Map(Vec<Region>);

impl Map {
    pub fn regions(&self) -> &[Region] {
        &self.0
    }

    pub fn overlapping(&self, span: Span) -> impl Iterator<Item = &Region> {
        self.0[self.first_ending_after(span.start)..]
            .iter()
            .take_while(move |region| region.span.start < span.end)
    }

    pub fn insert(&mut self, region: Region) -> Result<(), MapError> {
        let new = region.span;
        let target_fits = |target: u32| u64::from(target) + new.size() <= Span::ALL.end;
        if new.is_empty()
            || !Span::ALL.covers(new)
            || matches!(region.contents, Contents::Alias(to) if !target_fits(to))
        {
            return Err(MapError::OutOfRange(new));
        }
        if let Some(old) = self.overlapping(new).next() {
            return Err(MapError::Overlap { new, old: old.span });
        }
        if self.0.len() >= MAX_REGIONS {
            return Err(MapError::Full);
        }
        self.0.insert(self.first_ending_after(new.start), region);
        Ok(())
    }

    pub fn remove(&mut self, span: Span) {
        let inside = self.isolate(span);
        self.0.drain(inside);
    }

    pub fn protect(&mut self, span: Span, permissions: Permissions) {
        let inside = self.isolate(span);
        self.0[inside].iter_mut().for_each(|region| region.permissions = permissions);
    }

    #[inline]
    pub fn resolve(&self, address: u32) -> Option<Place> {
        let outer = self.at(address)?;
        let Region { span, permissions, contents } = *outer;
        let Contents::Alias(target) = contents else {
            return Some(Place { address, span, permissions, contents });
        };
        let address = target + (address - span.start as u32);
        let inner = self.at(address).filter(|inner| !matches!(inner.contents, Contents::Alias(_)))?;
        Some(Place {
            address,
            span: inner.span.moved(target.into(), span.start).intersection(span),
            permissions: permissions & inner.permissions,
            contents: inner.contents,
        })
    }

    /// `span`, and everywhere that aliases show it.
    pub fn images(&self, span: Span) -> impl Iterator<Item = Span> {
        let aliased = self.0.iter().filter_map(move |region| match region.contents {
            Contents::Alias(target) => {
                Some(span.moved(target.into(), region.span.start).intersection(region.span))
            }
            _ => None,
        });
        aliased.chain([span]).filter(|image| !image.is_empty())
    }

    #[inline]
    fn at(&self, address: u32) -> Option<&Region> {
        self.0.get(self.first_ending_after(address.into())).filter(|region| region.span.contains(address))
    }

    #[inline]
    fn first_ending_after(&self, address: u64) -> usize {
        self.0.partition_point(|region| region.span.end <= address)
    }

    /// Splits the regions at both ends of `span`, and returns the indexes of those inside it.
    fn isolate(&mut self, span: Span) -> std::ops::Range<usize> {
        if span.is_empty() {
            return 0..0;
        }
        self.split_at(span.start)..self.split_at(span.end)
    }

    /// Returns the index of the first region from `address` on.
    fn split_at(&mut self, address: u64) -> usize {
        let index = self.first_ending_after(address);
        let Some(lower) = self.0.get_mut(index).filter(|region| region.span.start < address) else {
            return index;
        };
        let mut upper = *lower;
        if let Contents::Alias(target) = &mut upper.contents {
            *target += (address - lower.span.start) as u32;
        }
        lower.span.end = address;
        upper.span.start = address;
        self.0.insert(index + 1, upper);
        index + 1
    }
}
