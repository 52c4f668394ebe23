/* An unprivileged task uses the kernel through system calls, and is stopped when it reaches too far. */
#include "platform.h"

#ifdef WITH_MPU
#define CFSR REGISTER(0xe000ed28)
#define MMFAR REGISTER(0xe000ed34)

enum { FRAME_PC = 6 };

static volatile struct __attribute__((aligned(32))) {
    QueueHandle_t queue;
    unsigned survived;
} mailbox;
static volatile unsigned secret = 42;
static volatile uint32_t fault_status, fault_address;

static void trespass(void *unused) {
    for (unsigned value = 1; value <= 10; value++) {
        xQueueSend(mailbox.queue, &value, portMAX_DELAY);
    }
    secret = 0;
    mailbox.survived = 1;
    vTaskSuspend(NULL);
}

static void after_fault(void) {
    xQueueSend(mailbox.queue, &(unsigned){0}, portMAX_DELAY);
    vTaskSuspend(NULL);
}

void MemManage_Handler(void) {
    uint32_t *frame;
    __asm__ volatile("mrs %0, psp" : "=r"(frame));
    fault_status = CFSR;
    fault_address = MMFAR;
    frame[FRAME_PC] = (uint32_t)after_fault & ~1;
}

void protection(void) {
    static Stack stack;
    mailbox.queue = xQueueCreate(2, sizeof(unsigned));
    start_confined_task(trespass, &stack, &mailbox, sizeof mailbox);
    unsigned sum = 0, value;
    while (xQueueReceive(mailbox.queue, &value, portMAX_DELAY) && value != 0) sum += value;
    report("sum from an unprivileged task", sum);
    report("fault status", fault_status);
    report("faults at the secret", fault_address == (uint32_t)&secret && !mailbox.survived);
    report("secret", secret);
}
#endif
