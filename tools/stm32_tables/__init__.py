"""Generates the tables of STM32 parts. Run it with tools/stm32-tables."""
