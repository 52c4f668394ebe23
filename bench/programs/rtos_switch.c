/* Two FreeRTOS tasks yield to each other. With the MPU they are unprivileged, and have stacks that differ. */
#include "platform.h"

#define SWITCHES 1000000

static volatile struct __attribute__((aligned(32))) {
    TaskHandle_t director;
    unsigned switches;
} shared;

static void take_turns(void *unused) {
    while (shared.switches < SWITCHES) {
        shared.switches++;
        taskYIELD();
    }
    xTaskNotifyGive(shared.director);
    vTaskSuspend(NULL);
}

void direct(void) {
    shared.director = xTaskGetCurrentTaskHandle();
    for (int i = 0; i < 2; i++) {
#ifdef WITH_MPU
        static Stack stacks[2];
        start_confined_task(take_turns, &stacks[i], &shared, sizeof shared);
#else
        start_task(take_turns, NULL, 1);
#endif
    }
    ulTaskNotifyTake(pdTRUE, portMAX_DELAY);
    report("thousands of switches", shared.switches / 1000);
}
