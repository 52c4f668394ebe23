//! Opposable's images, boards, devices and semihosting (internal).
