/* What FreeRTOS programs here share. Only privileged code can print or exit. */
#pragma once

#include <stdint.h>

#include "FreeRTOS.h"
#include "queue.h"
#include "semphr.h"
#include "task.h"
#include "timers.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define DIRECTOR_PRIORITY 4

/* The program. It runs as a privileged task, which ends the run by returning. */
void direct(void);

/* Prints "label: value". */
void report(const char *label, unsigned value);

/* Starts a privileged task. */
TaskHandle_t start_task(TaskFunction_t function, void *argument, UBaseType_t priority);

#ifdef WITH_MPU
typedef struct __attribute__((aligned(1024))) {
    StackType_t words[256];
} Stack;

/* Starts an unprivileged task, which can write its stack and the `size` bytes at `shared`, and nothing else. */
TaskHandle_t start_confined_task(TaskFunction_t function, Stack *stack, volatile void *shared, uint32_t size);
#endif

/* A program may define these. */
void MemManage_Handler(void);
void Irq0_Handler(void);
