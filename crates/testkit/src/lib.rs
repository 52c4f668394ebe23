//! What Opposable's tests share: outside tools, and guest programs built with them.
