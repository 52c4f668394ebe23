/* One configuration for the CM0, CM3, CM4F and CM4_MPU ports. */
#pragma once

#define configCPU_CLOCK_HZ 25000000
#define configTICK_RATE_HZ 1000
#define configTICK_TYPE_WIDTH_IN_BITS TICK_TYPE_WIDTH_32_BITS
#define configUSE_PREEMPTION 1
#define configUSE_IDLE_HOOK 1
#define configUSE_TICK_HOOK 0
#define configMAX_PRIORITIES 6
#define configMINIMAL_STACK_SIZE 160
#define configCHECK_FOR_STACK_OVERFLOW 0
#define configMAX_SYSCALL_INTERRUPT_PRIORITY 0x40
#define configUSE_MUTEXES 1
#define configUSE_EVENT_GROUPS 0
#define configUSE_STREAM_BUFFERS 0
#define configUSE_TIMERS 1
#define configTIMER_TASK_PRIORITY 5
#define configTIMER_QUEUE_LENGTH 4
#define configTIMER_TASK_STACK_DEPTH configMINIMAL_STACK_SIZE

#ifdef WITH_MPU
#define configTOTAL_HEAP_SIZE (20 * 1024)
#define configUSE_MPU_WRAPPERS_V1 0
#define configSYSTEM_CALL_STACK_SIZE 128
#define configPROTECTED_KERNEL_OBJECT_POOL_SIZE 32
#define configENFORCE_SYSTEM_CALLS_FROM_KERNEL_ONLY 1
#define configALLOW_UNPRIVILEGED_CRITICAL_SECTIONS 0
#else
#define configTOTAL_HEAP_SIZE (10 * 1024)
#define configENABLE_MPU 0
#endif

#define INCLUDE_uxTaskPriorityGet 1
#define INCLUDE_vTaskDelay 1
#define INCLUDE_vTaskDelete 1
#define INCLUDE_vTaskSuspend 1
#define INCLUDE_xTaskDelayUntil 1
#define INCLUDE_xTaskGetCurrentTaskHandle 1
#define INCLUDE_xTaskGetSchedulerState 1

#define vPortSVCHandler SVC_Handler
#define xPortPendSVHandler PendSV_Handler
#define xPortSysTickHandler SysTick_Handler

_Noreturn void fail(const char *file, unsigned line);
#define configASSERT(holds) ((holds) ? (void)0 : fail(__FILE_NAME__, __LINE__))
