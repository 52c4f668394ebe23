/* Puts the kernel through its paces. Nothing that it prints depends on the speed of the processor. */
#include "platform.h"

#define NVIC_ISER REGISTER(0xe000e100)
#define NVIC_ISPR REGISTER(0xe000e200)
#define NVIC_IPR REGISTER(0xe000e400)

void protection(void);

static TaskHandle_t director;

static void finish(void) {
    xTaskNotifyGive(director);
    vTaskSuspend(NULL);
}

/* Waits for `count` tasks to call `finish`, and deletes them. */
static void join(TaskHandle_t *tasks, int count) {
    for (int i = 0; i < count; i++) ulTaskNotifyTake(pdFALSE, portMAX_DELAY);
    for (int i = 0; i < count; i++) vTaskDelete(tasks[i]);
}

static void spin(void *counter) {
    for (;;) ++*(volatile unsigned *)counter;
}

/* Tasks that never yield share the processor, starve those below them, and give way to those above. */
static void preemption(void) {
    static volatile unsigned counters[3];
    TaskHandle_t tasks[3];
    for (int i = 0; i < 3; i++) tasks[i] = start_task(spin, (void *)&counters[i], i < 2 ? 2 : 1);
    vTaskDelay(1);
    TickType_t start = xTaskGetTickCount(), wake = start;
    for (int i = 0; i < 4; i++) xTaskDelayUntil(&wake, 3);
    report("ticks waited", xTaskGetTickCount() - start);
    report("spinning tasks that ran", (counters[0] > 0) + (counters[1] > 0) + (counters[2] > 0));
    for (int i = 0; i < 3; i++) vTaskDelete(tasks[i]);
}

static QueueHandle_t queue;

static void produce(void *first) {
    for (unsigned value = (unsigned)first; value <= 200; value += 2) xQueueSend(queue, &value, portMAX_DELAY);
    finish();
}

void Irq0_Handler(void) {
    BaseType_t woken = pdFALSE;
    xQueueSendFromISR(queue, &(unsigned){77}, &woken);
    portYIELD_FROM_ISR(woken);
}

static void raise_interrupt(void *unused) {
    NVIC_IPR = 0xc0;
    NVIC_ISER = 1;
    NVIC_ISPR = 1;
    finish();
}

static void queues(void) {
    queue = xQueueCreate(4, sizeof(unsigned));
    TaskHandle_t tasks[] = {
        start_task(produce, (void *)1, 1),
        start_task(produce, (void *)2, DIRECTOR_PRIORITY + 1),
    };
    unsigned sum = 0, value;
    while (xQueueReceive(queue, &value, 5)) sum += value;
    report("sum through the queue", sum);
    join(tasks, 2);

    tasks[0] = start_task(raise_interrupt, NULL, 1);
    xQueueReceive(queue, &value, portMAX_DELAY);
    report("sent by an interrupt", value);
    join(tasks, 1);
}

static SemaphoreHandle_t mutex;
static volatile unsigned shared;

static void increment_slowly(void *unused) {
    for (int i = 0; i < 100; i++) {
        xSemaphoreTake(mutex, portMAX_DELAY);
        unsigned seen = shared;
        taskYIELD();
        shared = seen + 1;
        xSemaphoreGive(mutex);
    }
    finish();
}

static void hold_mutex(void *unused) {
    xSemaphoreTake(mutex, portMAX_DELAY);
    while (uxTaskPriorityGet(NULL) == 1) {}
    shared = uxTaskPriorityGet(NULL);
    xSemaphoreGive(mutex);
    finish();
}

static void mutexes(void) {
    mutex = xSemaphoreCreateMutex();
    TaskHandle_t tasks[3];
    for (int i = 0; i < 3; i++) tasks[i] = start_task(increment_slowly, NULL, 2);
    join(tasks, 3);
    report("increments under the mutex", shared);

    tasks[0] = start_task(hold_mutex, NULL, 1);
    vTaskDelay(2);
    xSemaphoreTake(mutex, portMAX_DELAY);
    report("inherited priority", shared);
    join(tasks, 1);
}

static void count_expiry(TimerHandle_t timer) {
    ++*(unsigned *)pvTimerGetTimerID(timer);
}

static void timers(void) {
    static unsigned periodic, once;
    vTaskDelay(1);
    xTimerStart(xTimerCreate("periodic", 10, pdTRUE, &periodic, count_expiry), 0);
    xTimerStart(xTimerCreate("once", 25, pdFALSE, &once, count_expiry), 0);
    vTaskDelay(105);
    report("periodic timer", periodic);
    report("one-shot timer", once);
}

#ifdef __ARM_FP
#define SERIES_TERMS 40000
#else
#define SERIES_TERMS 2000
#endif

/* Keeps many values in registers for several ticks. */
static float __attribute__((noipa)) series(float seed) {
    float a = seed, b = seed + 1, c = seed + 2, d = seed + 3, sum = 0;
    for (int i = 0; i < SERIES_TERMS; i++) {
        a = a * 0.5f + b, b = b * 0.25f - c, c = c * 0.125f + d, d = d * 0.75f + a * 0.03125f + seed;
        sum += a / (b * b + 1);
    }
    return sum;
}

static void compute(void *value) {
    *(float *)value = series(*(float *)value);
    finish();
}

static void floating_point(void) {
    static float values[] = {1, 2, 3};
    TaskHandle_t tasks[3];
    for (int i = 0; i < 3; i++) tasks[i] = start_task(compute, &values[i], 2);
    TickType_t start = xTaskGetTickCount();
    join(tasks, 3);
    configASSERT(xTaskGetTickCount() - start >= 3);
    unsigned agreeing = 0;
    for (int i = 0; i < 3; i++) agreeing += values[i] == series(i + 1);
    report("float results that agree with a run alone", agreeing);
}

void direct(void) {
    director = xTaskGetCurrentTaskHandle();
    preemption();
    queues();
    mutexes();
    timers();
    floating_point();
#ifdef WITH_MPU
    protection();
#endif
}
