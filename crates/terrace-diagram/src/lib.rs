//! Internal to Terrace: the immutable decision diagram and its native file.
