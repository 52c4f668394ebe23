//! Putting an image into a machine, and deciding how it starts.

mod board_vectors;
mod entry;
mod extra_ram;
mod layout;
mod segments;

use opposable_cpu::memory::{Memory, Span, Spans};
use opposable_cpu::system::Settings;
use opposable_image::text::printable;
use opposable_image::vectors::{self, VectorTable};
use opposable_image::{Format, Image, ImageError, MAX_IMAGE_SIZE};
use opposable_isa::{Core, Features, Profile};

pub(crate) use extra_ram::map_requested;

use crate::board::Board;
use crate::start::Start;
use crate::{Context, HeapInfo, NoticeKind};

/// Where an A or R profile processor may start after a reset.
const LOW_VECTORS: u32 = 0;
const HIGH_VECTORS: u32 = 0xffff_0000;

/// The processor for firmware that has a vector table and does not say what it is for.
const LARGEST_MICROCONTROLLER: &str = "cortex-m7";

/// How an image will be loaded. It is made before the machine, because the image may choose the processor.
pub(crate) struct Plan<'a> {
    pub core: Core,
    /// Whether neither the user nor the image named the processor. It then gets every optional feature.
    is_guessed: bool,
    image: &'a Image,
    board: Option<&'a Board>,
    vectors: Option<VectorTable>,
}

impl<'a> Plan<'a> {
    pub fn new(
        image: &'a Image,
        core: Option<Core>,
        board: Option<&'a Board>,
    ) -> Result<Plan<'a>, ImageError> {
        check_runnable(image).map_err(|cause| image.error(cause))?;
        let core = core.or(image.core);
        let vectors = match core.map(|core| core.profile()) {
            Some(Profile::Microcontroller) => vectors::find(image),
            Some(_) => None,
            None => {
                vectors::find(image).filter(|table| table.check(image).is_ok() || table.has_usual_stack())
            }
        };
        let guessed = vectors.and_then(|_| Core::by_name(LARGEST_MICROCONTROLLER));
        let any = Core { features: Features::all() - Features::M_PROFILE, ..Core::ANY };
        let plan =
            Plan { core: core.or(guessed).unwrap_or(any), is_guessed: core.is_none(), image, board, vectors };
        plan.check_profile().map_err(|cause| image.error(cause))?;
        Ok(plan)
    }

    fn is_microcontroller(&self) -> bool {
        self.core.profile() == Profile::Microcontroller
    }

    fn check_profile(&self) -> Result<(), String> {
        let starts_in_arm_state = self.vectors.is_none() && self.entry() & 1 == 0;
        match self.image.core {
            Some(built) if self.is_microcontroller() && starts_in_arm_state && built.has(Features::ARM) => {
                Err(format!(
                    "it is built for {} and starts in ARM state, which {} lacks",
                    built.name, self.core.name
                ))
            }
            _ => Ok(()),
        }
    }

    /// Changes the `settings` that the image decides, such as its byte order and the address of its vector table.
    pub fn adjust(&self, settings: &mut Settings) {
        settings.big_endian |= self.image.big_endian;
        if self.is_guessed && self.is_microcontroller() {
            settings.bit_banding = Some(true);
        }
        if let Some(board) = self.board {
            settings.vector_table = self.vectors_address_on(board);
        } else {
            settings.vector_table = self.vectors.map_or(0, |table| table.address);
            settings.high_vectors = !self.is_microcontroller() && self.entry() & !1 == HIGH_VECTORS;
        }
    }

    /// With the Thumb state in bit 0.
    fn entry(&self) -> u32 {
        entry::find(self.image, self.is_microcontroller())
    }

    /// Maps RAM unless a board has done so, copies the image, and sets how the machine starts.
    pub fn carry_out(&self, machine: &mut Context) -> Result<(), ImageError> {
        let (image, entry) = (self.image, self.entry());
        let starts_at_reset_vector =
            !self.is_microcontroller() && [LOW_VECTORS, HIGH_VECTORS].contains(&(entry & !1));
        let (vectors, heap) = match self.board {
            Some(board) => self.load_on(board, machine)?,
            None => (self.vectors, self.load_without_board(&mut machine.cpu.memory)?),
        };

        let state = &mut machine.platform.state;
        state.semihosting.heap = heap;
        if vectors.is_none() {
            (machine.cpu.memory)
                .check_ram(entry & !1, 2)
                .map_err(|_| image.error(format!("its entry point, {entry:#010x}, is outside its code")))?;
            // C libraries expect a boot loader to have enabled the FPU. Code at the reset vector does that itself.
            state.start =
                Start::Entry { address: entry, stack: heap.stack_base, fpu: !starts_at_reset_vector };
        }
        Ok(())
    }

    /// The RAM that the program may count on without the image saying so.
    pub fn guessed_ram(&self) -> Vec<Span> {
        match self.vectors {
            _ if self.board.is_some() => Vec::new(),
            Some(table) if table.has_placeholder_stack() => layout::guessed_ram(None),
            _ if self.image.format.is_elf() => Vec::new(),
            Some(table) => layout::guessed_ram(Some(table.stack)),
            None => layout::guessed_ram(None),
        }
    }

    fn load_without_board(&self, memory: &mut Memory) -> Result<HeapInfo, ImageError> {
        let (image, used) = (self.image, segments::addresses(&self.image.segments));
        self.vectors.map(|table| table.check(image)).transpose().map_err(|cause| image.error(cause))?;
        let (ram, heap) = match self.vectors {
            Some(table) => layout::for_firmware(image, &used, table.stack),
            None => layout::for_program(image, &used, self.entry(), !self.is_microcontroller()),
        };
        for span in ram.iter() {
            extra_ram::fill(memory, span).map_err(|error| image.error(error.to_string()))?;
        }
        // If even the reset handler is not stored where it runs, the program counts on a boot loader to copy it.
        let copies_itself = self.vectors.is_some_and(|table| segments::is_stored(image, table.reset & !1));
        segments::copy(image, &image.segments, memory, !copies_itself)?;
        Ok(heap)
    }

    fn load_on(
        &self,
        board: &Board,
        machine: &mut Context,
    ) -> Result<(Option<VectorTable>, HeapInfo), ImageError> {
        let (image, memory) = (self.image, &mut machine.cpu.memory);
        let starts =
            self.vectors.map_or(vec![self.entry() & !1], |table| vec![table.address, table.reset & !1]);
        let (needed, left_out) = segments::divide_for_board(image, memory, &starts);
        let used = segments::addresses(&needed);
        let unfit = |cause| image.error(board.with_advice(image, cause));
        board.check_holds(memory, &used).map_err(unfit)?;
        segments::copy(image, &needed, memory, false)?;
        let mut warnings = Vec::from_iter(describe_left_out(&segments::addresses(&left_out)));

        let vectors = self.is_microcontroller().then(|| self.vectors_on(board, memory)).transpose()?;
        if let Some(table) = &vectors {
            warnings.extend(board_vectors::check(table, memory).map_err(unfit)?);
            if self.vectors.is_some_and(|own| own.header.is_none())
                && table.address != board.settings.vector_table
            {
                warnings.push(format!(
                    "it has nothing where the chip starts, so it is started from its vector table at {:#010x}, as a \
                     boot loader or a debugger would",
                    table.address
                ));
            }
        }
        for warning in warnings {
            machine
                .platform
                .notify(None, NoticeKind::UnfitImage(format!("{}: {warning}", printable(&image.name))));
        }
        Ok((vectors, layout::on_board(memory, &used, vectors.map(|table| table.stack))))
    }

    /// Where `board` starts, unless the image has a header there or nothing. A header is for a boot loader, which
    /// would start the table behind it. On a generated chip, any image may count on a boot loader.
    fn vectors_address_on(&self, board: &Board) -> u32 {
        let address = board.settings.vector_table;
        match self.vectors {
            Some(VectorTable { address: own, header: Some(header), .. })
                if header == address || !self.image.is_loaded(address) =>
            {
                own
            }
            Some(own) if board.part_name.is_some() && !self.is_loaded_on(board, address) => own.address,
            _ => address,
        }
    }

    /// Whether the image has a byte for `address`, or for another address of the same memory.
    fn is_loaded_on(&self, board: &Board, address: u32) -> bool {
        let wanted = board.unaliased(address);
        self.image.is_loaded(wanted)
            || self.image.is_loaded(address)
            || self.vectors.is_some_and(|own| board.unaliased(own.address) == wanted)
    }

    /// The vector table that `board` starts from, once the image is in `memory`.
    fn vectors_on(&self, board: &Board, memory: &Memory) -> Result<VectorTable, ImageError> {
        let address = self.vectors_address_on(board);
        let table = board_vectors::read(memory, address, self.image.big_endian)
            .filter(|_| self.is_loaded_on(board, address));
        table.ok_or_else(|| {
            let found = self
                .vectors
                .map_or(String::new(), |table| format!("; its own is at {:#010x}", table.address));
            self.image
                .error(format!("it has no vector table at {address:#010x}, where the board starts{found}"))
        })
    }
}

fn describe_left_out(spans: &Spans) -> Option<String> {
    let first = spans.iter().next()?;
    let more = match spans.iter().count() - 1 {
        0 => String::new(),
        1 => ", and in one more place".into(),
        others => format!(", and in {others} more places"),
    };
    Some(format!(
        "the board has no memory for what it has at {first}{more}, so that is left out; --ram adds memory"
    ))
}

fn check_runnable(image: &Image) -> Result<(), &'static str> {
    let stored: u64 = image.segments.iter().map(|segment| u64::from(segment.data.size)).sum();
    if image.format == Format::Object {
        Err("it is an object file that has not been linked; link it first")
    } else if image.needs_interpreter {
        Err("it is dynamically linked for an operating system; only bare-metal programs can run")
    } else if image.big_endian_code {
        Err("it is a BE32 image, which these processors cannot run; link it with --be8")
    } else if stored == 0 {
        Err("it has nothing to load")
    } else if stored > MAX_IMAGE_SIZE {
        Err("its segments add up to more than the limit of 1024 MiB")
    } else {
        Ok(())
    }
}
