//! The STM32 models.
