//! Copies of memory that share unchanged pages, and that are restored by rewriting only changed ones.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::map::Map;
use super::storage::{chunk_of, page_set};
use super::{Contents, MapError, Memory, PAGE_SIZE, Region, Span};

pub type Page = [u8; PAGE_SIZE];

/// Pages stay writable across restores, since a run mostly changes the same ones as the last. Pages that a
/// run left unchanged are write-protected again, at doubling intervals up to this many restores. Doing that
/// every time would be slow for a page that is written and ends as it began, which faults each time.
const RESTORES_BETWEEN_CLEANINGS: u32 = 4096;

const ZEROS: &Page = &[0; PAGE_SIZE];

/// The map and the contents of a [`Memory`] at one time.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct MemoryImage {
    map: Map,
    /// The pages that are not all zeros, by address.
    pages: BTreeMap<u32, Arc<Page>>,
}

impl MemoryImage {
    /// Builds an image from stored parts. Bytes that are in no RAM region are dropped.
    pub fn new(
        regions: &[Region],
        pages: impl IntoIterator<Item = (u32, Page)>,
    ) -> Result<MemoryImage, MapError> {
        let mut image = MemoryImage::default();
        regions.iter().try_for_each(|&region| image.map.insert(region))?;
        for (address, bytes) in pages {
            let span = Span::new(address, PAGE_SIZE as u64);
            if !(address as usize).is_multiple_of(PAGE_SIZE) {
                return Err(MapError::OutOfRange(span));
            }
            let mut page = *ZEROS;
            for region in image.map.overlapping(span).filter(|region| region.contents == Contents::Ram) {
                let part = region.span.intersection(span);
                let part = (part.start - span.start) as usize..(part.end - span.start) as usize;
                page[part.clone()].copy_from_slice(&bytes[part]);
            }
            if page != *ZEROS {
                image.pages.insert(address, Arc::new(page));
            }
        }
        Ok(image)
    }

    pub fn regions(&self) -> &[Region] {
        self.map.regions()
    }

    /// The pages that are not all zeros, in order of address.
    pub fn pages(&self) -> impl Iterator<Item = (u32, &Page)> {
        self.pages.iter().map(|(&address, page)| (address, &**page))
    }

    /// Whether the page at `address` holds anything but zeros.
    pub(super) fn has_page(&self, address: u32) -> bool {
        self.pages.contains_key(&address)
    }

    fn page(&self, address: u32) -> &Page {
        self.pages.get(&address).map_or(ZEROS, |page| page)
    }

    /// The addresses of the pages that `other` does not share with this image.
    fn unshared<'a>(&'a self, other: &'a MemoryImage) -> impl Iterator<Item = u32> {
        let differs = |(address, page): &(&u32, &Arc<Page>)| {
            other.pages.get(address).is_none_or(|theirs| !Arc::ptr_eq(page, theirs))
        };
        let only_theirs = other.pages.keys().filter(|address| !self.pages.contains_key(address));
        self.pages.iter().filter(differs).map(|(address, _)| address).chain(only_theirs).copied()
    }
}

impl Memory {
    pub fn snapshot(&mut self) -> Arc<MemoryImage> {
        let baseline = self.baseline.take().unwrap_or_default();
        let mut pages = baseline.pages.clone();
        let mut unchanged = Vec::new();
        for span in self.dirty_pages() {
            let address = span.start as u32;
            match self.page(span) {
                page if page == baseline.page(address) => unchanged.push(span),
                page if page == ZEROS => drop(pages.remove(&address)),
                page => drop(pages.insert(address, Arc::new(*page))),
            }
        }
        self.clean(&unchanged);
        self.restores = 0;
        self.baseline.insert(Arc::new(MemoryImage { map: self.map.clone(), pages })).clone()
    }

    /// Puts back the map and the contents of `image`. Only code that differs goes stale.
    pub fn restore(&mut self, image: &Arc<MemoryImage>) {
        let baseline = self.baseline.get_or_insert_default().clone();
        if self.map != image.map {
            self.restore_map(&image.map);
        }
        let mut suspects = self.dirty_pages();
        if !Arc::ptr_eq(&baseline, image) {
            suspects.extend(baseline.unshared(image).map(|address| Span::new(address, PAGE_SIZE as u64)));
            suspects.sort_unstable();
            suspects.dedup();
            self.baseline = Some(image.clone());
        }
        suspects.retain(|&span| {
            let saved = image.page(span.start as u32);
            let unchanged = self.page(span) == saved;
            if !unchanged {
                self.write_in_page(span, saved);
            }
            unchanged
        });
        if self.restores.is_multiple_of(RESTORES_BETWEEN_CLEANINGS) || self.restores.is_power_of_two() {
            self.clean(&suspects);
        }
        self.restores = self.restores.wrapping_add(1);
    }

    fn restore_map(&mut self, map: &Map) {
        // What becomes RAM or stays RAM keeps its bytes, to be compared with the image's.
        let is_ram = |region: &&Region| region.contents == Contents::Ram;
        let kept: super::Spans = map.regions().iter().filter(is_ram).map(|region| region.span).collect();
        let old = self.map.clone();
        for gap in kept.gaps() {
            old.overlapping(gap).filter(is_ram).for_each(|region| self.wipe(region.span.intersection(gap)));
        }
        for changed in
            old.regions().iter().filter(|region| map.overlapping(region.span).next() != Some(region))
        {
            self.stale_code.extend(old.images(changed.span));
        }
        self.map = map.clone();
        self.place_again(Span::ALL);
    }

    fn page(&self, span: Span) -> &Page {
        self.storage.bytes(span).and_then(|bytes| bytes.try_into().ok()).unwrap_or(ZEROS)
    }

    /// Marks `pages` as equal to the baseline, so that the next write to each is noticed.
    fn clean(&mut self, pages: &[Span]) {
        if pages.is_empty() {
            return;
        }
        for &page in pages {
            self.storage.chunks.entry(chunk_of(page.start as u32)).or_default().dirty &= !page_set(page);
        }
        self.place_again(Span::ALL);
    }
}
