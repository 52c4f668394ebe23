/* An hour of FreeRTOS with a 1 kHz tick, asleep but for a task that wakes ten times a second. */
#include "platform.h"

void direct(void) {
    TickType_t wake = xTaskGetTickCount();
    for (int i = 0; i < 10 * 3600; i++) xTaskDelayUntil(&wake, configTICK_RATE_HZ / 10);
    report("seconds", xTaskGetTickCount() / configTICK_RATE_HZ);
}
