/* What the programs on libopencm3 share. They are built with -DSTM32F0, F1, F4, L1 or L4. */

#include <libopencm3/cm3/nvic.h>
#include <libopencm3/stm32/gpio.h>
#include <libopencm3/stm32/rcc.h>
#include <stdbool.h>
#include <stdint.h>

/* host.c: reports, the true time and the exit status, by semihosting. */

extern unsigned failures;

void print(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* Virtual time since the power came on. None of the chip's clocks has a part in it. */
uint32_t true_micros(void);
/* The status is the number of failures. */
_Noreturn void finish(void);
void expect_near(const char *file, int line, uint32_t found, uint32_t expected, uint32_t tolerance);

/* The firmware goes on after a failure, so that one run shows them all. */
#define EXPECT_NEAR(found, expected, tolerance) expect_near(__FILE_NAME__, __LINE__, found, expected, tolerance)
#define EXPECT_EQ(found, expected) EXPECT_NEAR(found, expected, 0)
#define EXPECT(condition) EXPECT_EQ(!!(condition), 1)

/* chip.c: clocks and pins. */

extern volatile uint32_t milliseconds;

void run_at_full_speed(void);
void start_systick(void);
void sleep_for(uint32_t length_ms);
/* The STM32F1 has no numbers for alternate functions, and its inputs need none. */
void route_output(uint32_t port, uint16_t pins, uint8_t function);
void route_input(uint32_t port, uint16_t pins, uint8_t function);
void route_open_drain(uint32_t port, uint16_t pins, uint8_t function);
void make_output(uint32_t port, uint16_t pins);
void make_pulled_up_input(uint32_t port, uint16_t pins);
void make_analog(uint32_t port, uint16_t pins);

/* Sleeps until the condition holds. After a second that is a failure. */
#define AWAIT(condition) \
    do { \
        uint32_t start_ = milliseconds; \
        while (!(condition) && milliseconds - start_ < 1000) \
            __asm__ volatile("wfi" ::: "memory"); \
        EXPECT(condition); \
    } while (0)

#ifdef STM32F0
enum { AF_USART = 1, AF_SPI1 = 0, AF_I2C1 = 1, AF_TIM2 = 2, AF_TIM3 = 1 };
#else
enum { AF_USART = 7, AF_SPI1 = 5, AF_I2C1 = 4, AF_TIM2 = 1, AF_TIM3 = 2 };
#endif

/* The checks, which main.c runs. */

void check_timer_against_systick(void), check_pwm_input(void);
void check_exti(void), check_stop(void);
void check_console(void), check_uart_pair(void), check_memory_copy(void);
void check_spi(void), check_i2c(void), check_adc(void), check_crc(void);
void check_rtc(void), check_rtc_has_run_on(void);
void check_flash(void), check_flash_is_kept(void);
void starve_iwdg(void), check_iwdg_reset(void);
void starve_wwdg(void), check_wwdg_reset(void);
void enter_standby(void), check_standby(void);
bool was_in_standby(void);
