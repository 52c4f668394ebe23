//! Putting an image into a machine, and deciding how it starts.

mod board_vectors;
mod entry;
mod layout;
mod segments;

use opposable_cpu::memory::{Contents, Memory, Permissions, Span, Spans};
use opposable_cpu::system::Settings;
use opposable_image::vectors::{self, VectorTable};
use opposable_image::{Format, Image, ImageError, MAX_IMAGE_SIZE};
use opposable_isa::{Core, Features, Profile};

use crate::Context;
use crate::board::Board;
use crate::start::Start;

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
        if self.board.is_none() {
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
        let image = self.image;
        let stored =
            image.segments.iter().map(|segment| Span::new(segment.load_address, segment.data.size.into()));
        let placed = image.segments.iter().map(|segment| Span::new(segment.address, segment.size.into()));
        let used: Spans = stored.chain(placed).collect();
        let entry = self.entry();
        let starts_at_reset_vector =
            !self.is_microcontroller() && [LOW_VECTORS, HIGH_VECTORS].contains(&(entry & !1));
        let memory = &mut machine.cpu.memory;

        let (vectors, heap) = if let Some(board) = self.board {
            board.check_holds(memory, &used).map_err(|cause| image.error(cause))?;
            segments::copy(image, memory, false)?;
            let vectors = self.is_microcontroller().then(|| self.vectors_on(board, memory)).transpose()?;
            (vectors, layout::on_board(memory, &used, vectors.map(|table| table.stack)))
        } else {
            self.vectors.map(|table| table.check(image)).transpose().map_err(|cause| image.error(cause))?;
            let (ram, heap) = match self.vectors {
                Some(table) => layout::for_firmware(image, &used, table.stack),
                None => layout::for_program(image, &used, !self.is_microcontroller()),
            };
            for span in ram.iter() {
                memory
                    .map(span, Permissions::all(), Contents::Ram)
                    .map_err(|error| image.error(error.to_string()))?;
            }
            segments::copy(image, memory, self.vectors.is_none())?;
            (self.vectors, heap)
        };

        let state = &mut machine.platform.state;
        state.semihosting.heap = heap;
        if vectors.is_none() {
            memory
                .check_ram(entry & !1, 2)
                .map_err(|_| image.error(format!("its entry point, {entry:#010x}, is outside its code")))?;
            // C libraries expect a boot loader to have enabled the FPU. Code at the reset vector does that itself.
            state.start =
                Start::Entry { address: entry, stack: heap.stack_base, fpu: !starts_at_reset_vector };
        }
        Ok(())
    }

    /// The vector table where `board` starts, once the image is in `memory`.
    fn vectors_on(&self, board: &Board, memory: &Memory) -> Result<VectorTable, ImageError> {
        let address = board.settings.vector_table;
        let table = board_vectors::read(memory, address, self.image.big_endian).filter(|_| {
            let stored_at = memory.resolve(address).map_or(address, |place| place.address);
            [address, stored_at].into_iter().any(|at| self.image.is_loaded(at))
        });
        let Some(table) = table else {
            let found = self
                .vectors
                .map_or(String::new(), |table| format!("; its own is at {:#010x}", table.address));
            return Err(self
                .image
                .error(format!("it has no vector table at {address:#010x}, where the board starts{found}")));
        };
        board_vectors::check(&table, memory).map_err(|cause| self.image.error(cause))?;
        Ok(table)
    }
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
