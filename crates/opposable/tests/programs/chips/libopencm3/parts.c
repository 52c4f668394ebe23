/* The parts on the board: a register file on SPI, another on I2C, and 1.1 V on PA7. */

#include "support.h"
#include <libopencm3/stm32/adc.h>
#include <libopencm3/stm32/i2c.h>
#include <libopencm3/stm32/spi.h>
#include <string.h>

#if defined(STM32F0) || defined(STM32L4)
#define HAS_NEWER_CONTROLLERS
#endif

enum { WHO_AM_I = 0x0f, SPI_READ = 0x80, I2C_ADDRESS = 0x68 };

/* The index of a register, and then values for it and those after it. */
static const uint8_t block[] = {0x20, 0x12, 0x34, 0x56, 0x78, 0x9a};

static void exchange(uint8_t *bytes, unsigned length) {
    gpio_clear(GPIOA, GPIO8);
    for (unsigned index = 0; index < length; index++) {
#ifdef HAS_NEWER_CONTROLLERS
        spi_send8(SPI1, bytes[index]);
        bytes[index] = spi_read8(SPI1);
#else
        bytes[index] = spi_xfer(SPI1, bytes[index]);
#endif
    }
    while (SPI_SR(SPI1) & SPI_SR_BSY)
        ;
    gpio_set(GPIOA, GPIO8);
}

void check_spi(void) {
    rcc_periph_clock_enable(RCC_SPI1);
    gpio_set(GPIOA, GPIO8);
    make_output(GPIOA, GPIO8);
#ifdef STM32F1
    gpio_primary_remap(AFIO_MAPR_SWJ_CFG_JTAG_OFF_SW_ON, AFIO_MAPR_SPI1_REMAP);
#endif
    route_output(GPIOB, GPIO3 | GPIO5, AF_SPI1);
    route_input(GPIOB, GPIO4, AF_SPI1);
    spi_set_baudrate_prescaler(SPI1, SPI_CR1_BR_FPCLK_DIV_256);
    spi_enable_software_slave_management(SPI1);
    spi_set_nss_high(SPI1);
    spi_set_master_mode(SPI1);
#ifdef HAS_NEWER_CONTROLLERS
    spi_fifo_reception_threshold_8bit(SPI1);
#endif
    spi_enable(SPI1);

    uint8_t bytes[sizeof block] = {SPI_READ | WHO_AM_I};
    exchange(bytes, 2);
    EXPECT_EQ(bytes[1], 0xd4);

    exchange(memcpy(bytes, block, sizeof block), sizeof block);
    bytes[0] = SPI_READ | block[0];
    uint32_t start = true_micros();
    exchange(bytes, sizeof block);
#ifdef STM32F0
    uint32_t bus_mhz = rcc_apb1_frequency / 1000000;
#else
    uint32_t bus_mhz = rcc_apb2_frequency / 1000000;
#endif
    uint32_t expected = sizeof block * 8 * 256 / bus_mhz;
    EXPECT_NEAR(true_micros() - start, expected, expected / 5);
    EXPECT(memcmp(bytes + 1, block + 1, sizeof block - 1) == 0);
    rcc_periph_clock_disable(RCC_SPI1);
}

void check_i2c(void) {
    rcc_periph_clock_enable(RCC_I2C1);
    route_open_drain(GPIOB, GPIO6 | GPIO7, AF_I2C1);
#if defined(STM32F0)
    /* It runs from HSI. */
    i2c_set_speed(I2C1, i2c_speed_sm_100k, 8);
#elif defined(STM32L4)
    /* The prescaler cannot bring the bus clock down to the 4 MHz that the library wants. */
    RCC_CCIPR |= RCC_CCIPR_I2CxSEL_HSI16 << RCC_CCIPR_I2C1SEL_SHIFT;
    i2c_set_speed(I2C1, i2c_speed_sm_100k, 16);
#else
    i2c_set_speed(I2C1, i2c_speed_sm_100k, rcc_apb1_frequency / 1000000);
#endif
    i2c_peripheral_enable(I2C1);

    /* With the address there are seven bytes of nine bits. The newer controller returns two bytes early. */
    uint32_t start = true_micros();
    i2c_transfer7(I2C1, I2C_ADDRESS, (uint8_t *)block, sizeof block, 0, 0);
#ifdef HAS_NEWER_CONTROLLERS
    while (i2c_busy(I2C1))
        ;
#endif
    EXPECT_NEAR(true_micros() - start, 7 * 90, 60);

    uint8_t bytes[sizeof block - 1] = {0};
    i2c_transfer7(I2C1, I2C_ADDRESS, (uint8_t *)block, 1, bytes, sizeof bytes);
    EXPECT(memcmp(bytes, block + 1, sizeof bytes) == 0);
    sleep_for(2);
    i2c_transfer7(I2C1, I2C_ADDRESS, (uint8_t[]){WHO_AM_I}, 1, bytes, 1);
    EXPECT_EQ(bytes[0], 0x6b);
}

void check_adc(void) {
    make_analog(GPIOA, GPIO7);
    rcc_periph_clock_enable(RCC_ADC1);
    uint8_t channel = 7;
#if defined(STM32F0)
    rcc_osc_on(RCC_HSI14);
    rcc_wait_for_osc_ready(RCC_HSI14);
    adc_calibrate(ADC1);
#elif defined(STM32F4)
    adc_set_clk_prescale(ADC_CCR_ADCPRE_BY4);
#elif defined(STM32L4)
    channel = 12;
    RCC_CCIPR |= RCC_CCIPR_ADCSEL_SYS << RCC_CCIPR_ADCSEL_SHIFT;
    ADC_CR(ADC1) &= ~ADC_CR_DEEPPWD;
    adc_enable_regulator(ADC1);
    sleep_for(2);
    /* The library's calibration would turn the regulator off again. */
    ADC_CR(ADC1) |= ADC_CR_ADCAL;
    AWAIT(!adc_is_calibrating(ADC1));
#endif
    adc_power_on(ADC1);
    sleep_for(2);
#ifdef STM32F1
    adc_enable_external_trigger_regular(ADC1, ADC_CR2_EXTSEL_SWSTART);
    adc_reset_calibration(ADC1);
    adc_calibrate(ADC1);
#endif
    adc_set_sample_time_on_all_channels(ADC1, 7);
    adc_set_regular_sequence(ADC1, 1, &channel);
    adc_start_conversion_regular(ADC1);
    AWAIT(adc_eoc(ADC1));
    EXPECT_NEAR(adc_read_regular(ADC1), 4095 * 1100 / 3300, 2);
}
