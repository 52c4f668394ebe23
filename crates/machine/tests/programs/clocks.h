/* The devices of cases/boards/clocks.toml and two-processors.toml. */
#include "firmware.h"

#define CORE_CLOCK ((Divider *)0x40000000)
#define TIMER_CLOCK ((Divider *)0x40001000)
#define TIMER ((Timer *)0x40002000)
#define STOPWATCH ((Timer *)0x40003000)
#define ALARM ((Timer *)0x40004000)
#define DMA ((Dma *)0x40005000)
#define DOORBELL ((Timer *)0x40006000)
