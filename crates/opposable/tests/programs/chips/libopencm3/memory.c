/* Flash, the STM32L1's EEPROM, and CRC. */

#include "support.h"
#include <libopencm3/stm32/crc.h>
#include <libopencm3/stm32/flash.h>

/* The start of a page or sector that the program does not reach. */
#if defined(STM32L1)
#define TARGET 0x08080000
#else
#define TARGET 0x0800c000
#endif

static void program(uint32_t first, uint32_t second) {
#ifdef STM32L1
    eeprom_program_word(TARGET, first);
    eeprom_program_word(TARGET + 4, second);
    while (FLASH_SR & FLASH_SR_BSY)
        ;
#elif defined(STM32L4)
    /* The library programs single words, which this flash does not take. */
    FLASH_CR |= FLASH_CR_PG;
    MMIO32(TARGET) = first;
    MMIO32(TARGET + 4) = second;
    flash_wait_for_last_operation();
    FLASH_CR &= ~FLASH_CR_PG;
#else
    flash_program_word(TARGET, first);
    flash_program_word(TARGET + 4, second);
#endif
    EXPECT_EQ(MMIO32(TARGET), first);
    EXPECT_EQ(MMIO32(TARGET + 4), second);
}

#ifndef STM32L1
static void erase(void) {
#if defined(STM32F4)
    flash_erase_sector(3, FLASH_CR_PROGRAM_X32);
    /* It may hold the old contents. */
    flash_dcache_disable();
    flash_dcache_reset();
#elif defined(STM32L4)
    flash_erase_sector((TARGET - 0x08000000) / 2048);
    flash_dcache_disable();
    flash_dcache_reset();
#else
    flash_erase_page(TARGET);
#endif
    EXPECT_EQ(MMIO32(TARGET) & MMIO32(TARGET + 4), 0xffffffff);
}
#endif

void check_flash(void) {
#ifdef STM32L1
    /* The EEPROM erases a word by itself. */
    program(0x0f0f0f0f, 0x12345678);
    program(0xf0f0f0f0, 0x9abcdef0);
    EXPECT(FLASH_PECR & FLASH_PECR_PELOCK);
#else
    EXPECT(FLASH_CR & FLASH_CR_LOCK);
    flash_unlock();
    EXPECT(!(FLASH_CR & FLASH_CR_LOCK));
    program(0x0f0f0f0f, 0x12345678);
    erase();
    program(0xf0f0f0f0, 0x9abcdef0);
    flash_lock();
#endif
}

void check_flash_is_kept(void) {
    EXPECT_EQ(MMIO32(TARGET + 4), 0x9abcdef0);
}

/* CRC-32/MPEG-2 of the bytes 12 34 56 78. */
void check_crc(void) {
    rcc_periph_clock_enable(RCC_CRC);
    crc_calculate(1);
    crc_reset();
    EXPECT_EQ(crc_calculate(0x12345678), 0xdf8a8a2b);
}
