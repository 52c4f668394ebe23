/* A polling driver for the nRF51's first TWI. */
#define TWI(offset) REGISTER(0x40003000 + (offset))
enum {
    STARTRX = 0x000, STARTTX = 0x008, STOP = 0x014, RESUME = 0x020,
    STOPPED = 0x104, RXDREADY = 0x108, TXDSENT = 0x11c, ERROR = 0x124, SHORTS = 0x200, ERRORSRC = 0x4c4,
    ENABLE = 0x500, PSELSCL = 0x508, PSELSDA = 0x50c, RXD = 0x518, TXD = 0x51c, ADDRESS = 0x588,
};
enum { BB_SUSPEND = 1, BB_STOP = 2 };

static inline void twi_enable(void) {
    TWI(PSELSCL) = 0;
    TWI(PSELSDA) = 30;
    TWI(ENABLE) = 5;
}

/* Returns whether the event came, and not an error. */
static inline int twi_await(int event) {
    while (!TWI(event) && !TWI(ERROR)) {}
    int failed = TWI(ERROR);
    TWI(event) = TWI(ERROR) = 0;
    TWI(ERRORSRC) = 7;
    return !failed;
}

static inline void twi_stop(void) {
    TWI(STOP) = 1;
    twi_await(STOPPED);
}

/* Returns whether a part answers. */
static inline int twi_begin(int address, int index) {
    TWI(ADDRESS) = address;
    TWI(SHORTS) = 0;
    TWI(TXD) = index;
    TWI(STARTTX) = 1;
    return twi_await(TXDSENT);
}

static inline void twi_write(int address, int index, int value) {
    twi_begin(address, index);
    TWI(TXD) = value;
    twi_await(TXDSENT);
    twi_stop();
}

/* Reads up to four bytes, the first of which is the highest. */
static inline uint32_t twi_read(int address, int index, int count) {
    uint32_t bytes = 0;
    twi_begin(address, index);
    for (int left = count; left; left--) {
        TWI(SHORTS) = left == 1 ? BB_STOP : BB_SUSPEND;
        TWI(left == count ? STARTRX : RESUME) = 1;
        twi_await(RXDREADY);
        bytes = bytes << 8 | TWI(RXD);
    }
    twi_await(STOPPED);
    return bytes;
}
