#include "platform.h"

#include <string.h>

enum { SYS_WRITE0 = 0x04, SYS_EXIT = 0x18, EXIT_SUCCESS = 0x20026, EXIT_FAILURE = 0x20023 };

extern char __SRAM_segment_start__[], __SRAM_segment_end__[], data_image[], data_end[], bss_end[];

static void semihost(uint32_t operation, const void *argument) {
    register uint32_t r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
}

void report(const char *label, unsigned value) {
    char text[16], *at = text + sizeof text;
    *--at = 0;
    *--at = '\n';
    do {
        *--at = '0' + value % 10;
    } while (value /= 10);
    *--at = ' ';
    *--at = ':';
    semihost(SYS_WRITE0, label);
    semihost(SYS_WRITE0, at);
}

_Noreturn void fail(const char *file, unsigned line) {
    report(file, line);
    for (;;) semihost(SYS_EXIT, (void *)EXIT_FAILURE);
}

TaskHandle_t start_task(TaskFunction_t function, void *argument, UBaseType_t priority) {
    TaskHandle_t task = NULL;
    xTaskCreate(function, "task", configMINIMAL_STACK_SIZE, argument, priority | portPRIVILEGE_BIT, &task);
    configASSERT(task);
    return task;
}

#ifdef WITH_MPU
TaskHandle_t start_confined_task(TaskFunction_t function, Stack *stack, volatile void *shared, uint32_t size) {
    const TaskParameters_t parameters = {
        .pvTaskCode = function,
        .pcName = "confined",
        .usStackDepth = sizeof *stack / sizeof(StackType_t),
        .uxPriority = 1,
        .puxStackBuffer = stack->words,
        .xRegions = {{(void *)shared, size, portMPU_REGION_READ_WRITE | portMPU_REGION_EXECUTE_NEVER}},
    };
    TaskHandle_t task = NULL;
    xTaskCreateRestricted(&parameters, &task);
    configASSERT(task);
    return task;
}
#endif

void vApplicationIdleHook(void) {
    __asm__ volatile("wfi");
}

static void run_director(void *unused) {
    direct();
    semihost(SYS_EXIT, (void *)EXIT_SUCCESS);
}

void Reset_Handler(void) {
    memcpy(__SRAM_segment_start__, data_image, data_end - __SRAM_segment_start__);
    memset(data_end, 0, bss_end - data_end);
    start_task(run_director, NULL, DIRECTOR_PRIORITY);
    vTaskStartScheduler();
}

static void unexpected(void) {
    uint32_t exception;
    __asm__ volatile("mrs %0, ipsr" : "=r"(exception));
    fail("unexpected exception", exception);
}

void MemManage_Handler(void) __attribute__((weak, alias("unexpected")));
void Irq0_Handler(void) __attribute__((weak, alias("unexpected")));
void SVC_Handler(void), PendSV_Handler(void), SysTick_Handler(void);

__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {
    [0] = (void (*)(void))__SRAM_segment_end__,
    [1] = Reset_Handler,
    [2] = unexpected,
    [3] = unexpected,
    [4] = MemManage_Handler,
    [11] = SVC_Handler,
    [14] = PendSV_Handler,
    [15] = SysTick_Handler,
    [16] = Irq0_Handler,
};
