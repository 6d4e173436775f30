//! Readers and writers for circuit, formula and decision diagram files.
