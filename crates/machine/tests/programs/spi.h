/* A polling driver for a PL022 with a register-file part. */
#define SPI ((Spi *)0x40004000)
enum { SPI_READ = 0x80, SPI_BUSY = 0x10 };

static inline void spi_enable(void) {
    SPI->cr0 = 7;
    SPI->cpsr = 100;
    SPI->cr1 = 2;
}

/* Sends two frames with no gap, and returns the answer to the second. */
static inline uint32_t spi_pair(uint32_t first, uint32_t second) {
    SPI->dr = first;
    SPI->dr = second;
    while (SPI->sr & SPI_BUSY) {}
    (void)SPI->dr;
    return SPI->dr;
}
