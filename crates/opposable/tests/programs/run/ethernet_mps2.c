/* Drives the LAN9118 at ETHERNET, with its PHY looped back. */
#include "lines.h"

#define LAN(offset) REGISTER(ETHERNET + (offset))
enum {
    RX_DATA = 0x00, TX_DATA = 0x20, RX_STATUS = 0x40, TX_STATUS = 0x48, IRQ_CFG = 0x54, INT_STS = 0x58, INT_EN = 0x5c,
    RX_CFG = 0x6c, TX_CFG = 0x70, HW_CFG = 0x74, RX_DP_CTRL = 0x78, RX_FIFO_INF = 0x7c, TX_FIFO_INF = 0x80,
    GPT_CFG = 0x8c, FREE_RUN = 0x9c, MAC_CSR_CMD = 0xa4, MAC_CSR_DATA = 0xa8, E2P_CMD = 0xb0, E2P_DATA = 0xb4,
};
enum { MAC_CR = 1, ADDRH, ADDRL, HASHH, HASHL, MII_ACC, MII_DATA };
enum { RSFL = 1 << 3, TSFL = 1 << 7, RXE = 1 << 14, PHY_INT = 1 << 18, GPT_INT = 1 << 19, TX_IOC = 1 << 21 };
enum { LINE = 13, FIRST = 1 << 13, LAST = 1 << 12, RECEIVE_AND_SEND = 0xc };

static void command_mac(uint32_t command) {
    LAN(MAC_CSR_CMD) = 1u << 31 | command;
    WAIT_FOR(!(LAN(MAC_CSR_CMD) >> 31));
}

static void set_mac(unsigned index, uint32_t value) { LAN(MAC_CSR_DATA) = value, command_mac(index); }
static uint32_t mac(unsigned index) { return command_mac(1 << 30 | index), LAN(MAC_CSR_DATA); }
static void set_phy(unsigned index, uint32_t value) { set_mac(MII_DATA, value), set_mac(MII_ACC, 0x803 | index << 6); }
static uint32_t phy(unsigned index) { return set_mac(MII_ACC, 0x801 | index << 6), mac(MII_DATA); }

static uint32_t eeprom(unsigned command, unsigned address) {
    LAN(E2P_CMD) = 1u << 31 | command << 28 | address;
    WAIT_FOR(!(LAN(E2P_CMD) >> 31));
    return LAN(E2P_DATA);
}

static uint32_t payload(unsigned word) { return 0x01010101 * word; }

/* Sends 64 bytes in two buffers, of which the first starts in the middle of a word. Returns whether they came back. */
static int send(uint32_t low, uint16_t high) {
    uint32_t received = LAN(RX_FIFO_INF);
    LAN(TX_DATA) = 6 << 16 | FIRST | 8;
    LAN(TX_DATA) = 0xbeef0040;
    LAN(TX_DATA) = ~0u;
    LAN(TX_DATA) = low << 16;
    LAN(TX_DATA) = high << 16 | low >> 16;
    LAN(TX_DATA) = 0xffff0000;
    LAN(TX_DATA) = 1u << 31 | LAST | 56;
    LAN(TX_DATA) = 0xbeef0040;
    for (unsigned word = 2; word < 16; word++)
        LAN(TX_DATA) = payload(word);
    WAIT_FOR(LAN(TX_FIFO_INF) >> 16);
    CHECK(LAN(TX_STATUS) == 0xbeef0000 && LAN(TX_FIFO_INF) == 4608);
    return LAN(RX_FIFO_INF) != received;
}

static void check_phy_and_eeprom(void) {
    CHECK(mac(MAC_CR) == 0x40000 && mac(ADDRL) == 0x12005452 && mac(ADDRH) == 0x5634);
    CHECK(phy(0) == 0x3000 && phy(1) == 0x782d && phy(2) == 7 && phy(3) == 0xc0d1);
    CHECK(phy(4) == 0x01e1 && (phy(5) & 0x1ff) == 0x1e1);
    set_phy(30, 0x40);
    CHECK(LAN(INT_STS) & PHY_INT);
    CHECK(phy(29) == 0xc0 && !(LAN(INT_STS) & PHY_INT));

    CHECK(eeprom(0, 0) == 0xa5 && eeprom(0, 6) == 0x56);
    eeprom(5, 6);
    CHECK(eeprom(0, 6) == 0x56);
    eeprom(2, 0), eeprom(5, 6);
    LAN(E2P_DATA) = 0x77;
    eeprom(3, 6), eeprom(7, 0);
    CHECK(mac(ADDRH) == 0x7734);
}

static void check_loopback(void) {
    set_phy(0, 0x6100);
    set_mac(MAC_CR, RECEIVE_AND_SEND);
    LAN(TX_CFG) = 2;
    LAN(INT_EN) = RSFL;
    CHECK(!is_raised(LINE));
    CHECK(send(0x12005452, 0x7734) && is_raised(LINE));
    CHECK(LAN(INT_STS) == (RSFL | TSFL | TX_IOC) && LAN(RX_FIFO_INF) == (1 << 16 | 68));
    CHECK(LAN(RX_STATUS) == 68 << 16 && LAN(RX_DATA) == 0x12005452 && LAN(RX_DATA) == 0x7734);
    for (unsigned word = 2; word < 16; word++)
        CHECK(LAN(RX_DATA) == payload(word));
    LAN(RX_DATA);
    LAN(INT_STS) = ~0u;
    CHECK(LAN(RX_FIFO_INF) == 0 && !is_raised(LINE));
    LAN(RX_DATA);
    CHECK(LAN(INT_STS) == RXE);

    /* With an offset of 6 bytes, and padding to a multiple of 32. */
    LAN(RX_CFG) = 2u << 30 | 6 << 8;
    CHECK(send(~0u, 0xffff) && send(0x12005452, 0x7734));
    CHECK(LAN(RX_STATUS) == (68 << 16 | 1 << 13));
    for (unsigned word = 0; word < 24; word++)
        LAN(RX_DATA);
    CHECK(LAN(RX_DATA) == 0 && LAN(RX_DATA) == 0x54520000);
    LAN(RX_CFG) = 1 << 15;
    CHECK(LAN(RX_FIFO_INF) == 0);
}

static void check_filter(void) {
    CHECK(!send(0x12005452, 0x7834) && !send(0x005e0001, 0x0100));
    /* The hash of 01:00:5e:00:00:01 is 31. */
    set_mac(MAC_CR, RECEIVE_AND_SEND | 1 << 13 | 1 << 11);
    set_mac(HASHL, 1u << 31);
    CHECK(send(0x005e0001, 0x0100) && !send(0x005e0001, 0x0200) && !send(~0u, 0xffff));
    CHECK(LAN(RX_STATUS) == (68 << 16 | 1 << 10));
}

static void check_timers(void) {
    LAN(INT_STS) = ~0u;
    LAN(INT_EN) = GPT_INT;
    uint32_t start = LAN(FREE_RUN);
    LAN(GPT_CFG) = 1 << 29 | 20;
    WAIT_FOR(is_raised(LINE));
    /* Two milliseconds at 25 MHz. */
    CHECK(LAN(FREE_RUN) - start - 50000 < 1000);
}

int main(void) {
    LAN(IRQ_CFG) = 0x111;
    LAN(HW_CFG) = 1;
    WAIT_FOR(!(LAN(HW_CFG) & 1));
    CHECK(LAN(IRQ_CFG) == 0x011);
    LAN(IRQ_CFG) = 0x111;
    check_phy_and_eeprom();
    check_loopback();
    check_filter();
    check_timers();
    return 0;
}
